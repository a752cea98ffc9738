# English that rtgm writes into files for programs, and translates only when it is shown.
# Each is under the module that words it. If you reword one there, add the new form here, and move
# the old, which editions still hold, to tools/phrases.py. Placeholders name, names and file are a
# user's own text.
codes/code.py:
  - design category
  - design category, importance class {name}
  - "{motion}, risk-targeted, on rock of {vs30} m/s"
  - "{motion}, at {how_often}, on rock of {vs30} m/s"
  - site factor on {name}
  - "{motion} on rock"
  - "{motion} for the site class"
  - "{motion} for design"
  - "{factor} × {symbol}"
core/rates.py: ["{percent}% in 50 years", "{years} years", "{rate} per year"]
editions/labels.py:
  - Ground motions for {code}.
  - Ground motions for a collapse risk of {risk}, with beta {beta} and a {percent}% probability of
    collapse at the design value.
  - Where the deterministic cap lowers {motion}, the risk is higher.
  - On rock, {symbol} is at least {least} {unit}.
editions/wording.py: ["a return period of {years} years", "1 in {years} per year"]
editions/ratios.py: ["{meaning}: ratio to {other}"]
maps/values/chosen_class.py:
  - The design parameters are not from this spectrum, but from that of class {used}, which stands
    for the code's class {name}.
maps/values/layers.py:
  - mapped ground motion
  - "{symbol} ground motion"
  - what governs {symbol}
  - annual collapse rate when designed to {symbol}
  - source of the deterministic ground motion
  - ground motion for objective {name}
  - "{name}: {meaning}"
  - why a design parameter is missing or in doubt
maps/values/local_class.py:
  - "{meaning}, for the class on the ground"
  - "{symbol} for the class on the ground"
maps/values/place_classes.py:
  - site class of the map's cell
  - site class unknown
  - its vs30 gives no site class
  - no values for its site class
  - its vs30 is far from every site class
  - its site_class is used, and its vs30 is of another
notes.py: ["{motions}: {note}", "Class {names}: {note}"]
publish/tables/edition_values.py:
  - within 0.5% of a limit, so pass or fail is decided before rounding
publish/tables/notes.py:
  - outside the map
  - outside the region
  - no data
  - some values have no data
  - at the map's edge, so not interpolated
  - at the edge of the data, {distance} from the nearest site
  - at the edge of the data, {distance} from the nearest cell
publish/tables/zones.py: [some maps have no data, holds no site, smaller than a cell]
review/calibrate/calibration.py:
  - The fragility has beta {beta}, and a {percent}% probability of collapse at the design value.
review/diff/map_pairs.py:
  - Changes from {old} to {new}.
  - the map in {file}
  - the old map
  - the old edition
  - the new edition
  - the old edition ({name})
  - the new edition ({name})
  - "{meaning}: change from {other}"
review/diff/place_changes.py: [no value in the old map, "old: {note}", "new: {note}"]
review/sensitivity/risk_maps.py: [annual rate of collapse, score S, "{meaning} for {years} years"]
review/sensitivity/run.py:
  - the base case
  - "{meaning}: difference from the base case"
  - "Base case: {summary}"
risk/buildings/allowances.py:
  - "The limits are: {limits}."
  - "{name}, {percent}% at {years}"
  - "{name}, {percent}% in 50 years"
risk/sites/contents.py:
  - Damage, collapse and loss for {names}.
  - Ground motions are in the hazard's component.
  - Ground motions are in the maximum direction.
  - As in Beesam's thesis, rates use the 1 s curve as it is, and scores S_M1/T.
  - The results on site class {names} rest on the curves of class {name}, scaled by each site's
    {symbols}.
