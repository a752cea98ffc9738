"""For the tests that rename one column or property: the result is right, or the name is told."""

from hypothesis import strategies as st

from rtgm_cli.errors import RtgmError


def renamings(names):
    """Pairs of a name and what a slip, or another language, makes of it."""

    def others(name):
        slips = [f"{name}2", f"{name}_pref", f"my {name}", name[:-1], name[1] + name[0] + name[2:]]
        foreign = st.text("qwxzkjñ", min_size=3, max_size=8)
        return st.tuples(st.just(name), st.sampled_from([*slips, name.upper()]) | foreign)

    return st.sampled_from(list(names)).flatmap(others).filter(lambda pair: pair[1] not in names)


def renamed_header(text, old, new):
    header, rows = text.split("\n", 1)
    return ",".join(new if name == old else name for name in header.split(",")) + f"\n{rows}"


def assert_right_or_named(read, right, name):
    """`read` returns a result and its leftovers."""
    try:
        result, leftovers = read()
    except RtgmError as error:
        assert name in str(error).replace("pytest", "")  # noqa: PT017
    else:
        assert result == right or name in [leftover.name for leftover in leftovers]
