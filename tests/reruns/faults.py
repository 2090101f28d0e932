"""Hold a finished run to every rule."""

from tests.reruns import answer_rules, figure_rules, text_rules
from tests.reruns.finished import finish

# Most of a run is variations of the fishery, whose figures and sentences need no fine grid.
FEWER_HISTORIES = {
    "hilborn1975": {"paths": 48},
    "clark1985": {"paths": 1000},
    "conrad1990": {"paths": 2000},
    "sethi2004": {"paths": 1000},
    "harvest_rules": {"paths": 400},
}
COARSER_GRIDS = {
    "charles1983": {"nodes": 130},
    "sethi2004": {"nodes": 70},
    "harvest_rules": {"nodes": 70},
}
RULES = [*figure_rules.RULES, *text_rules.RULES, *answer_rules.RULES]
_OF_THE_GRID = [answer_rules.finer_and_wider_grid]


def checked(key, given, full_size=False, pictures=False):
    """A finished run and its faults. The answer's grid is always tested at its default size."""
    if not full_size:
        given = FEWER_HISTORIES.get(key, {}) | given
    coarser = {} if full_size else COARSER_GRIDS.get(key, {})
    if key == "hilborn1975" and len(given["productivity"]) == 2 and not full_size:
        coarser = {"levels": 50, "rates": 30}
    done = finish(key, coarser | given, pictures=pictures)
    answer = finish(key, given, brief=True) if coarser else done
    rest = [rule for rule in RULES if rule not in _OF_THE_GRID]
    return done, faults_in(done, rest) + faults_in(answer, _OF_THE_GRID)


def faults_in(done, rules):
    """Each fault as its rule's name and a description."""
    faults = []
    for rule in rules:
        if rule in figure_rules.RULES:
            found = [
                f"{name}: {fault}"
                for name, figure in done.figures.items()
                for fault in rule(figure, done.summary["figures"].get(name, ""))
            ]
        else:
            found = rule(done)
        faults += [(rule.__name__, fault) for fault in dict.fromkeys(found)]
    return faults
