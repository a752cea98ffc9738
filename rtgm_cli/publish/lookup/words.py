"""The lookup page's own words. Those of an answer come with its form.

The page's HTML and scripts hold no words. They name these, and fill in the placeholders.
"""

from rtgm_cli.language import number, phrase, spoken
from rtgm_cli.publish.lookup.tiles.checks import PROMISE


def page_words() -> dict[str, str]:
    """Return every phrase by the name that the page knows it by."""
    return _controls() | _positions() | _cautions() | _problems()


def _controls() -> dict[str, str]:
    return {
        "language": spoken.get().locale.replace("_", "-"),
        "eyebrow": phrase("Seismic design values"),
        "where": phrase("Place, or latitude and longitude"),
        "where_without_places": phrase("Latitude and longitude"),
        "such_as": phrase("Such as {example}"),
        "either": phrase("{one} or {other}"),
        "places": phrase("Places"),
        "not_stated": phrase("Not stated"),
        "found_class": phrase("Not stated: {name}"),
        "vs30": phrase("Or Vs30 (m/s)"),
        "look_up": phrase("Look up"),
        "map": phrase("Map"),
        "map_keys": phrase("Map. Arrows move it, plus and minus zoom, and Enter takes its centre."),
        "map_period": phrase("Period on the map"),
        "zoom_in": phrase("Zoom in"),
        "zoom_out": phrase("Zoom out"),
        "zoom_all": phrase("Show the whole map"),
        "all": phrase("All"),
        "fault": phrase("Fault"),
        "welcome": phrase("Find the values at a site"),
        "welcome_position": phrase("Click the map, or type a position in the box above."),
        "welcome_class": phrase("Choose the site class of the ground."),
        "welcome_keep": phrase("Print the answer, save it as CSV, or share the page’s address."),
        "project": phrase("Project, for the print"),
        "print": phrase("Print"),
        "save_values": phrase("Values CSV"),
        "save_spectrum": phrase("Spectrum CSV (g)"),
        "share": phrase("Copy link"),
        "copied": phrase("Copied"),
        "copy_this": phrase("Copy this address:"),
        "site_notes": phrase("Notes on this site"),
        "method_notes": phrase("Notes on the method"),
        "plot": phrase("A plot of the spectra. The spectrum’s CSV file has their values."),
        "spoken": phrase("{site}: {values}. Cautions: {count}."),
        "about": phrase("About these values"),
    }


def _positions() -> dict[str, str]:
    return {
        "north": phrase("N"),
        "south": phrase("S"),
        "east": phrase("E"),
        "west": phrase("W"),
        "angle": phrase("{degrees}° {side}"),
        "position": phrase("{latitude}, {longitude}"),
        "place_in_province": phrase("{name}, {province}"),
        "metres": phrase("{distance} m"),
        "kilometres": phrase("{distance} km"),
    }


def _cautions() -> dict[str, str]:
    return {
        "accuracy": phrase(
            "This page interpolates stored values, which keeps it within {percent}% of the "
            "edition’s own calculation. Flags are those of the site and its close surroundings.",
            percent=number(100 * PROMISE),
        ),
        "abrupt": phrase("The values change abruptly here, so the largest nearby are shown."),
        "near_category": phrase(
            "The site is too near a change of category for this page to tell which it is in. "
            "Take the more severe one, or ask the publisher for the site’s report."
        ),
        "near_study": phrase(
            "The site is too near the shaking from which the code asks for a site study for this "
            "page to tell which side it is on. So it leaves those values out."
        ),
        "other_ground": phrase("The edition lists this place as being on site class {name}."),
    }


def _problems() -> dict[str, str]:
    return {
        "nothing_typed": phrase("Type a position, or click the map."),
        "several_places": phrase("Several places match “{typed}”. Choose one from the list."),
        "like_places": phrase("No place is listed as “{typed}”. Is it one of those in the list?"),
        "no_such_place": phrase("No place is listed as “{typed}”. Type its position instead."),
        "not_a_position": phrase(
            "“{typed}” is not a position. Type a latitude and a longitude, such as 14.6, 121.0 "
            "or 14°36′N 121°0′E. Minutes and seconds must be under 60."
        ),
        "not_on_earth": phrase("A latitude is from −90 to 90, and a longitude from −180 to 360."),
        "outside": phrase("There are no values at {position}. Choose a coloured part of the map."),
        "outside_swapped": phrase(
            "There are no values at {position}. The latitude comes first. Did you mean this?"
        ),
        "outside_sites": phrase(
            "There are no values at {position}. This edition has them only at its own sites, and "
            "the nearest is {distance} away."
        ),
        "choose_class": phrase("Choose the site class of the ground, or give its Vs30."),
        "ground_unmapped": phrase("The ground is not mapped here. Choose a site class."),
        "place_has_no_class": phrase("This place’s listed Vs30 gives no site class. Choose one."),
        "not_a_vs30": phrase("A Vs30 is a number from {least} to {most} m/s."),
        "no_vs30_classes": phrase("This edition cannot tell a site class from a Vs30."),
        "no_such_class": phrase("There are no values for site class {name}. Choose another."),
        "no_such_risk": phrase("There is no risk category {name}. Choose another."),
        "no_values": phrase("There are no values for this site class here."),
        "needs_script": phrase("This page needs JavaScript."),
        "old_browser": phrase("This browser is too old for the page. Use one from 2023 or later."),
        "no_edition": phrase("The file data/edition.js is missing. Unpack the whole folder."),
        "missing_file": phrase(
            "The file {file} could not be loaded. Check the connection, or that the whole folder "
            "was copied, and try again."
        ),
        "stale_file": phrase("The file {file} is of another edition. Reload the page."),
        "unreadable": phrase("The page’s data could not be read ({error})."),
        "map_incomplete": phrase("The map is incomplete. {reason}"),
    }
