"""Small risk inputs in OpenQuake's formats, written from its manual."""

import math

ASSETS = (
    "id,lon,lat,taxonomy,number,area,structural,contents,night,town,use\n"
    "a1,121,14.5,house,4,50,100,7,3,North,shop\n"
    "a2,121,14.5,house,2.5,10,200,9,3,South,home\n"
)


def nrml(body):
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n'
        f'<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">\n{body}\n</nrml>\n'
    )


def exposure_model(cost="aggregated", area=None, assets="assets.csv", more=""):
    area = f'<area type="{area}" unit="SQM"/>' if area else ""
    return nrml(f"""<exposureModel id="e" category="buildings"><description>A town</description>
<conversions>{area}<costTypes><costType name="structural" type="{cost}" unit="USD"/>
<costType name="contents" type="per_asset" unit="USD"/></costTypes></conversions>
<occupancyPeriods>night</occupancyPeriods><tagNames>town use</tagNames>
<assets>{assets}</assets>{more}</exposureModel>""")


def spaced(values):
    return " ".join(f"{value:.8g}" for value in values)


def ratio_function(name="house", imt="SA(1.0)", levels=(0.1, 0.5, 2), ratios=(0.02, 0.3, 0.9)):
    return f"""<vulnerabilityFunction id="{name}" dist="LN">
<imls imt="{imt}">{spaced(levels)}</imls><meanLRs>{spaced(ratios)}</meanLRs>
<covLRs>{"0.3 " * len(levels)}</covLRs></vulnerabilityFunction>"""


def vulnerability_model(*functions, category="structural"):
    return nrml(f"""<vulnerabilityModel id="v" assetCategory="buildings" lossCategory="{category}">
<description>Mean ratios</description>{"".join(functions or [ratio_function()])}
</vulnerabilityModel>""")


def fragility_function(name="house", imt="SA(1.0)", states=((0.4, 0.5), (1.2, 0.6)), limits=""):
    """Each state is a median and a β, and is written as the moments of that lognormal."""
    lines = []
    for state, (median, beta) in zip(("slight", "complete"), states, strict=True):
        mean = median * math.exp(beta**2 / 2)
        deviation = mean * math.sqrt(math.expm1(beta**2))
        lines.append(f'<params ls="{state}" mean="{mean!r}" stddev="{deviation!r}"/>')
    return f"""<fragilityFunction id="{name}" format="continuous" shape="logncdf">
<imls imt="{imt}" {limits}/>{"".join(lines)}</fragilityFunction>"""


def fragility_model(*functions):
    return nrml(f"""<fragilityModel id="f" assetCategory="buildings" lossCategory="structural">
<description>Two states</description><limitStates>slight complete</limitStates>
{"".join(functions or [fragility_function()])}</fragilityModel>""")


def consequences(**ratios):
    rows = (
        f"{name},losses,structural,{light},{heavy}\n" for name, (light, heavy) in ratios.items()
    )
    return "risk_id,consequence,loss_type,slight,complete\n" + "".join(rows)


def write_files(folder, files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
