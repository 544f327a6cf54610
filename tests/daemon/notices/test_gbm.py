import pytest

from tests.daemon.notices.samples import QUICKLOOK, gbm, unified
from tilewatch.notices.notice import NoticeError
from tilewatch.notices.reading import read_notice

ALERT, FLIGHT, GROUND, FINAL, SUBTHRESHOLD = 110, 111, 112, 115, 131
HEALPIX = "https://archive.invalid/2027/bn270304213/quicklook/glg_healpix_all_bn270304213.fit"


def test_the_first_alert_has_no_position():
    notice = read_notice(gbm(ALERT, position=(0, 0, 0)))
    assert (notice.event_name, notice.localizations) == ("gbm-825829572", ())


def test_healpix_beats_final_beats_ground_beats_flight():
    flight, ground, final = (read_notice(gbm(kind)) for kind in (FLIGHT, GROUND, FINAL))
    order = [flight.localizations[0], ground.localizations[0], *final.localizations]
    assert [each.rank for each in order] == [1, 2, 3, 4]
    assert [each.is_final for each in order] == [False, False, False, True]
    assert final.authority > ground.authority == flight.authority
    assert (final.facts.event_class, final.facts.doubt) == ("GRB", "")


@pytest.mark.parametrize("kind", [FLIGHT, GROUND, FINAL])
def test_every_position_offers_the_healpix_map_and_never_the_ground_image(kind):
    notice = read_notice(gbm(kind, LocationMap_URL="http://gcn.invalid/gbm_gnd_loc_map_1.fits"))
    assert [each.url for each in notice.localizations] == [None, HEALPIX]


@pytest.mark.parametrize("host", ["127.0.0.1:8123", "localhost:8123", "[::1]:8123"])
def test_a_final_notice_prefers_its_plots_folder_and_loopback_stays_plain(host):
    notice = read_notice(
        gbm(FINAL, LocationMap_URL=f"http://{host}/glg_locplot_all_bn270304214.png")
    )
    assert notice.localizations[1].url == f"http://{host}/glg_healpix_all_bn270304214.fit"


@pytest.mark.parametrize(
    ("index", "percent", "event_class", "doubt"),
    [
        (4, 50, "GRB", ""),
        (4, 49, "GRB", "only 49% likely to be a GRB"),
        (8, 97, "solar flare", ""),
        (0, 100, "error", ""),
        (77, 90, "uncertain", ""),
        ("?", 90, None, None),
    ],
)
def test_a_flight_notices_class(index, percent, event_class, doubt):
    facts = read_notice(gbm(FLIGHT, Most_Likely_Index=index, Most_Likely_Prob=percent)).facts
    assert (facts.event_class, facts.doubt) == (event_class, doubt)


@pytest.mark.parametrize(
    ("payload", "core"),
    [
        (gbm(FLIGHT), (7.52, 0.897)),
        (gbm(GROUND, Long_short="Long"), (3.72, 0.804)),
        (gbm(FINAL, Long_short="Long"), (1.86, 0.579)),
        (gbm(FINAL, Long_short="Short"), (2.55, 0.39)),
        (gbm(FINAL, Long_short="unknown"), (1.8, 0.52)),
        (gbm(FINAL, Long_short="Long").replace(b"2027-", b"2018-"), (3.71, 0.9)),
        (
            unified("Fermi", "GBM", subtype="FLIGHT_POSITION", systematic_included=True),
            (7.52, 0.897),
        ),
    ],
)
def test_the_systematic_error_depends_on_kind_length_and_year(payload, core):
    position = read_notice(payload).localizations[0].position
    assert (position.containment, position.systematics[0]) == (0.68, core)
    assert sum(weight for _, weight in position.systematics) == pytest.approx(1)


def test_not_a_grb_retracts_whatever_its_position():
    notice = read_notice(gbm(GROUND, position=("?", "?", "?"), Def_NOT_a_GRB="true"))
    assert (notice.is_retraction, notice.localizations) == (True, ())


@pytest.mark.parametrize(("reliability", "doubt"), [(2, "low reliability (2 of 10)"), (5, "")])
def test_subthreshold(reliability, doubt):
    url = "https://gcn.invalid/sub.fits"
    notice = read_notice(gbm(SUBTHRESHOLD, Trans_Num=9, Reliability=reliability, HealPix_URL=url))
    circle, link = notice.localizations
    assert (notice.trigger_id, notice.facts.event_class) == ("9", "subthreshold")
    assert (notice.facts.doubt, circle.position.systematics, link.url) == (doubt, (), url)


def test_json_reads_as_the_voevent_does():
    payload = unified(
        "Fermi",
        "GBM",
        id=["825829572", "bn270304213"],
        subtype="FLIGHT_POSITION",
        ra_dec_error=4,
        classification={"SOLAR_FLARE": 0.97},
        light_curve_url=f"{QUICKLOOK}/glg_lc_medres34_bn270304213.gif",
    )
    assert read_notice(payload) == read_notice(
        gbm(FLIGHT, Most_Likely_Index=8, Most_Likely_Prob=97)
    )


def test_a_position_off_the_sky_is_refused():
    with pytest.raises(NoticeError, match="Dec '95' is not a place on the sky"):
        read_notice(gbm(GROUND, position=(10, 95, 1)))
