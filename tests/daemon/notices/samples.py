"""Made-up notices, laid out as the missions lay out theirs."""

import base64
import json
from xml.sax.saxutils import quoteattr

TRIGGER, SENT = "2027-03-04T05:06:07.25", "2027-03-04T05:15:00"
QUICKLOOK = "http://archive.invalid/2027/bn270304213/quicklook"


def voevent(ivorn, params, *, position=(120.5, -30.25, 4), role="observation", cite=None):
    stated = "".join(
        f"<Param name={quoteattr(name)} value={quoteattr(str(value))}/>"
        for name, value in params.items()
        if value is not None
    )
    place = "<Value2><C1>{}</C1><C2>{}</C2></Value2><Error2Radius>{}</Error2Radius>"
    citation = f'<Citations><EventIVORN cite="{cite}">ivo://earlier</EventIVORN></Citations>'
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<voe:VOEvent xmlns:voe="http://www.ivoa.net/xml/VOEvent/v2.0" ivorn="ivo://{ivorn}" role="{role}">
<Who><Date>{SENT}</Date></Who>
<What><Group>{stated}</Group></What>
<WhereWhen><AstroCoords>
  <Time><TimeInstant><ISOTime>{TRIGGER}</ISOTime></TimeInstant></Time>
  <Position2D>{place.format(*position) if position else ""}</Position2D>
</AstroCoords></WhereWhen>
{citation if cite else ""}
</voe:VOEvent>""".encode()


def gbm(packet_type, position=(120.5, -30.25, 4), **params):
    usual = {"TrigID": 825829572, "LightCurve_URL": f"{QUICKLOOK}/glg_lc_medres34_bn270304213.gif"}
    params = usual | {"Packet_Type": packet_type} | params
    return voevent("nasa.gsfc.gcn/Fermi#GBM_Pos", params, position=position)


def lvk(event=(), **changes):
    usual_event = {
        "time": TRIGGER + "Z",
        "far": 1e-10,
        "significant": True,
        "group": "CBC",
        "classification": {"BNS": 0.2, "NSBH": 0.7, "BBH": 0.0, "Terrestrial": 0.1},
        "properties": {"HasNS": 0.9},
        "skymap": base64.b64encode(b"the map").decode(),
    }
    usual = {
        "superevent_id": "S270304ab",
        "alert_type": "PRELIMINARY",
        "time_created": SENT + "Z",
        "urls": {"gracedb": "https://gracedb.invalid/S270304ab"},
        "event": None if event is None else usual_event | dict(event),
        "external_coinc": None,
    }
    return json.dumps(usual | changes).encode()


def unified(mission, instrument="", **changes):
    usual = {
        "mission": mission,
        "instrument": instrument,
        "id": ["4711"],
        "alert_type": "initial",
        "alert_tense": "current",
        "trigger_time": TRIGGER + "Z",
        "alert_datetime": SENT + "Z",
        "ra": 120.5,
        "dec": -30.25,
        "ra_dec_error": 0.5,
    }
    return json.dumps({k: v for k, v in (usual | changes).items() if v is not None}).encode()
