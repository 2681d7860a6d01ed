"""What people call their columns."""

import difflib
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_PER = "piece, unit, part, item, pc, pcs"

# Each role's names, the best first. An "id", "no" or "name" at the end, and a unit, make no difference.
_NAMES = {
    "job": "job, order, work order, wo, production order, manufacturing order, mo, shop order, sales order, "
    "customer order, job order, jobs, orders, lot, project, auftrag, fertigungsauftrag",
    "product": "product, item, part, article, sku, material, product type, job type, part type, routing, artikel, "
    "produkt",
    "operation": "operation, op, task, operations, tasks, activity, process, process step, stage, phase, step, "
    "arbeitsgang, vorgang",
    "sequence": "sequence, seq, operation sequence, op sequence, op seq, operation seq, sequence in job, "
    "operation order, op order, task order, step order, process order, routing sequence, routing step, step, "
    "operation no, op no, operation number, op number, operation nr, op nr, position, pos, reihenfolge",
    "machine": "machine, machines, work center, work centre, workcenter, workcentre, resource, workstation, "
    "work station, station, equipment, wc, mc, eligible machines, alternative machines, allowed machines, "
    "possible machines, machine options, required machine, machine required, assigned machine, machine type, maschine",
    "duration": "duration, processing time, process time, proc time, processing duration, operation time, op time, "
    "run time, runtime, machine time, machining time, task time, task duration, operation duration, standard time, "
    "nominal duration, nominal time, nominal, most likely, most likely time, expected duration, estimated duration, "
    "estimated time, planned duration, planned time, time required, processing, run, time, times, pt, dur, dauer, "
    "bearbeitungszeit, estimated, planned, standard",
    "time_per_piece": ", ".join(
        f"{stem} per {piece}".strip()
        for stem in (
            "time",
            "run time",
            "runtime",
            "processing time",
            "process time",
            "cycle time",
            "duration",
            "run",
            "",
        )
        for piece in _PER.split(", ")
    )
    + ", piece time, unit time, unit processing time, unit run time, cycle time, stuckzeit",
    "setup": "setup, setup time, set up, set up time, setup duration, preparation, preparation time, prep time, "
    "rustzeit",
    "deviation": "deviation, max deviation, duration deviation, time deviation, deviations, uncertainty, overrun, "
    "abweichung",
    "max_duration": "max duration, maximum duration, duration max, pessimistic, pessimistic time, pessimistic "
    "duration, "
    "worst case, worst case time, worst case duration, max time, maximum time, max processing time, longest duration",
    "quantity": "quantity, qty, order quantity, order qty, quantity ordered, pieces, pcs, units, lot size, demand, "
    "menge",
    "release": "release, release date, release time, released, earliest start, earliest start date, "
    "earliest start time, ready, ready time, ready date, arrival, arrival time, arrival date, available from, "
    "not before, material available, material date, freigabe",
    "due": "due, due date, duedate, due time, deadline, delivery date, delivery, due by, required by, required date, "
    "need date, need by, ship date, promised date, latest finish, latest end, liefertermin",
    "weight": "weight, job weight, order weight, tardiness weight, priority weight, importance, penalty, tardiness "
    "penalty",
    "family": "family, product family, setup family, job family, part family, setup group, changeover group, "
    "current family, initial family, set up for, familie",
    "predecessors": "predecessors, predecessor, after, depends on, dependencies, dependency, preceded by, "
    "prerequisites, prerequisite, pred, preds, predecessor operations, predecessor operation, predecessor tasks, "
    "predecessor task, previous operation, precedence, vorganger",
    "wait": "wait, wait time, waiting time, wait after, cooling, cooling time, cool down, drying, drying time, curing, "
    "curing time, cure time, lag, time lag, min lag, min wait, liegezeit",
    "transport": "transport, transport time, transportation time, transfer time, transfer, move time, travel time",
    "unbroken": "unbroken, uninterruptible, non interruptible, no pause, cannot pause, no interruption, no split, "
    "non preemptive, continuous",
    "chain": "chain, sequential",
    "status": "status, state, order status, operation status, job status",
    "done": "done, completed, complete, finished, is done, erledigt",
    "first": "first, first operations, runs first, frozen",
    "days": "days, day, weekdays, weekday, day of week, working days, tage",
    "from": "from, start, actual start, started, begin, start time, start date, shift start, opens, open, date, down "
    "from, von, beginn",
    "to": "to, end, actual end, ended, until, end time, end date, shift end, closes, close, finish, down until, down "
    "to, bis, ende",
    "period": "period, repeats every",
    "source": "from, from family, from product, from job, from operation, from type, previous, before, source, von",
    "target": "to, to family, to product, to job, to operation, to type, next, after, target, nach",
    "changeover": "time, changeover, changeover time, setup, setup time, duration, cleaning time",
    "height": "height",
    "setting": "setting",
    "value": "value",
    "station": "station, step, process, bath, stage, tank",
    "min": "min, minimum, min time, minimum time, min soak, min soak time, soak min, t min, tmin, lower, lower bound",
    "max": "max, maximum, max time, maximum time, max soak, max soak time, soak max, t max, tmax, upper, upper bound",
    "move": "move, move time, loaded move, loaded move time, transfer, transfer time, transport, transport time",
    "position": "position, pos, location, track position",
    "capacity": "capacity, places, slots, parallel, parallel tanks, parallel baths, tanks, baths, number of tanks, "
    "number of baths, no of tanks, no of baths, tank count, tank capacity, count, kapazitat",
    "tank": "tank, shared tank, same tank, physical tank, tank label",
    "loading_window": "loading window",
}
SYNONYMS = {role: {name: rank for rank, name in enumerate(names.split(", "))} for role, names in _NAMES.items()}

_UNITS = {
    "s": "s, sec, secs, second, seconds, sek, sekunden",
    "min": "min, mins, minute, minutes, minuten",
    "h": "h, hr, hrs, hour, hours, std, stunden",
    "d": "d, day, days, tage",
    "%": "%, pct, percent, percentage",
}
UNITS = {word: unit for unit, words in _UNITS.items() for word in words.split(", ")}
_LABELS = {"id", "ids", "no", "nr", "num", "number", "name", "code", "ref", "index", "idx"}

_NOT_MODELLED = {
    "operators and other second resources": r"operator|worker|crew|staff|employee|personnel|labou?r|skill|manpower"
    r"|\btools?\b|fixture|\bmou?lds?\b|resource",
    "greatest waits": r"max(imum|imal)? (time )?(wait|lag|delay|queue|gap|idle|hold)|(wait|lag) max|shelf life",
    "no-wait rules": r"\bno ?wait|zero wait",
    "fixed starts": r"(fixed|frozen|locked|pinned|planned|scheduled|latest|actual) (start|begin)|must start"
    r"|^(start|start time|start date|fixed|frozen|locked|pinned)$",
    "batches": r"\bbatch(es|ing)?\b|overlap|\bsplit",
    "blocking and buffers": r"blocking|\bbuffers?\b",
    "several machines under one name": r"capacity|parallel|(number|no|count) of machines|machine count|^count$",
}
_SOUNDS_USEFUL = (
    r"predecess|preced|success|depend|parent|assembl|setup|set up|changeover|clean|teardown|release|earliest|\bdue\b"
    r"|deadline|wait|\blag\b|shift|calendar|availab|downtime|maintenance|holiday|sequence|^order$|duration|\btime\b"
    r"|quantity|\bqty\b|deviat|delay|efficien|speed|alternat"
)


class Heading(NamedTuple):
    """A header's words: all, without a unit, and without a closing "id" too. `unit` may be one we do not know."""

    words: str
    without_unit: str
    bare: str
    unit: str

    def rank(self, role: str) -> tuple[int, int] | None:
        """How well it names the role; less is better."""
        names = SYNONYMS[role]
        if role == "duration" and not self.without_unit and self.unit in ("s", "min", "h", "d"):  # as in "hours"
            return len(names), 0
        return min(((names[text], loose) for loose, text in enumerate(self[:3]) if text in names), default=None)


def words_of(text: str) -> list[str]:
    """Without accents and case, and split at signs and humps: "OrderId" is "order", "id"."""
    plain = "".join(sign for sign in unicodedata.normalize("NFKD", text) if not unicodedata.combining(sign))
    return re.findall(r"[^\W_]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).replace("/", " per ").casefold())


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    """ "Setup (min)", "setup_minutes" and "Setup in minutes" all are "setup", in "min"."""
    brackets = re.fullmatch(r"([^(\[]*)[(\[]([^()\[\]]*)[)\]]\W*", text[:200])
    words, inside = words_of(brackets[1] if brackets else text[:200]), words_of(brackets[2]) if brackets else []
    if "per" in inside[:-1] and inside[-1] in _PER.split(", "):
        words, inside = [*words, "per", "piece"], inside[: inside.index("per")]
    inside = [word for word in inside if word != "in"]
    unit = "%" if {"%", "pct", "percent"} & set(inside) else UNITS.get(" ".join(inside), " ".join(inside))
    rest = words
    for index, word in enumerate(words):
        # Short words are units only at the end, or before "per": "min duration" is a minimum.
        placed = words[index + 1 : index + 2] == ["per"] or (0 < index == len(words) - 1) or len(word) > 3
        if word in UNITS and (placed or word in ("%", "hrs")) and not inside:
            unit, rest = UNITS[word], [other for other in (*words[:index], *words[index + 1 :]) if other != "in"]
    bare = rest[:-1] if len(rest) > 1 and rest[-1] in _LABELS else rest
    if len(bare) == 1 and bare[0].endswith("id") and bare[0][:-2] in ("job", "order", "machine", "task", "operation"):
        bare = [bare[0][:-2]]
    return Heading(" ".join(words), " ".join(rest), " ".join(bare), unit)


def resembles_deviation(found: Heading) -> bool:
    close = difflib.get_close_matches(found.without_unit, ["deviation", "max duration"], cutoff=0.8)
    return (bool(close) and not found.words.startswith("min")) or found.without_unit in ("dev", "delay", "delays")


def remark_on(text: str) -> str:
    """Why it matters that a column or a sheet of this name is ignored; nothing if it seems harmless."""
    words = heading(text).without_unit
    for what, pattern in _NOT_MODELLED.items():
        if re.search(pattern, words):
            return f"{what} are not modelled, and would change the answer"
    if re.search(r"\bprio|urgen|\brush\b", words):
        mapping = f'columns={{"{text}": "weight"}} (--column)'
        return f"a priority is not a weight, as 1 is often the highest; if more counts more, give {mapping}"
    return (
        "it may change the answer; columns= (--column) can say what it is" if re.search(_SOUNDS_USEFUL, words) else ""
    )
