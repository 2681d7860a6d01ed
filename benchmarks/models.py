"""`auto` on models: the published runs of robust projects, and shops of other kinds.

The folder is the one that holds projects/, other-shops/ and jsp/. Each run has 2 workers.
j30: budgets 3, 5 and 7, 10 s each. large-budgets: j30, j60 and j90 at 15, 30 and 45, 20 s each.
modes: the .mm files. shops: flow, open and blocking shops at budget 0 beside PyJobShop, and flow shops at budget 5.
fattahi: the shops up to MFJS6 in ../benchmarks/fattahi, as job shops and through Model.of.
size: j120, and a model of 5,000 tasks.
"""

import csv
import json
import random
import resource
import time
from itertools import pairwise

from common import arguments, files

import cpmodels as cm

given = arguments(__doc__, "j30", "large-budgets", "modes", "shops", "fattahi", "size")
store = given.runs / "models.jsonl"
done = dict(map(json.loads, store.read_text().splitlines())) if store.exists() else {}


def once(key, work):
    """Return the figures of a run, from the store if it has been made."""
    if key not in done:
        done[key] = work()
        with store.open("a") as file:
            print(json.dumps([key, done[key]]), file=file)
    return done[key]


def solved(model, budget, seconds):
    result = cm.solve(model, budget=budget, time_limit=seconds, workers=2)
    first = min(point.seconds for point in result.history if point.objective is not None)
    return {"plan": float(result.objective), "bound": float(result.bound), "seconds": result.runtime, "first": first}


def references(folder):
    return list(csv.DictReader((given.folder / folder / "reference.csv").read_text().splitlines()))


def project(row):
    model = cm.read(given.folder / "projects" / row["file"])
    if row["deviation"]:
        return cm.with_deviations(model, "50%", round_up="ceil" in row["deviation"])
    return model


def report_projects(budgets, seconds):
    rows = [row for row in references("projects") if int(row["budget"]) in budgets]
    for row in rows:
        key = f"{row['file']} {row['budget']}"
        row |= once(key, lambda row=row: solved(project(row), int(row["budget"]), seconds))
    against = [row for row in rows if row["bound"] > float(row["upper"]) or row["plan"] < float(row["lower"] or 0)]
    print(
        f"budgets {budgets}: {sum(row['plan'] == row['bound'] for row in rows)} of {len(rows)} proved "
        f"(published: {sum(row['proved_there'] == '1' for row in rows)}); "
        f"{sum(row['plan'] < float(row['upper']) for row in rows)} plans better than the published, "
        f"worse: {[row['file'] for row in rows if row['plan'] > float(row['upper'])]}; "
        f"largest gap {100 * max(1 - row['bound'] / row['plan'] for row in rows):.1f} %; "
        f"mean {sum(row['seconds'] for row in rows) / len(rows):.1f} s, "
        f"longest {max(row['seconds'] for row in rows):.1f} s; "
        f"against the reference: {[row['file'] for row in against]}",
        flush=True,
    )


def blocking(shop):
    """Return the job shop with no room between its machines."""
    model = cm.Model()
    held = {machine: [] for machine in shop.machines}
    for job in shop.jobs:
        tasks = [model.task(step.name, step.modes[0].duration) for step in job.operations]
        for first, second in pairwise(tasks):
            model.precede(first, second)
        entries = [*(first.until(second) for first, second in pairwise(tasks)), tasks[-1]]
        for step, entry in zip(job.operations, entries):
            held[step.modes[0].machine].append(entry)
    for machine, entries in held.items():
        model.no_overlap(machine, entries)
    return model


def other_shop(row):
    path = given.folder / "other-shops" / row["file"]
    if row["problem"] == "open shop":
        return cm.read(path, format="openshop")
    if row["problem"] == "permutation flow shop":
        return cm.read(path, model=True)
    return blocking(cm.read(path))


def by_pyjobshop(model, seconds):
    """Return PyJobShop's makespan for the same tasks, sequences and orders."""
    import pyjobshop

    theirs = pyjobshop.Model()
    machines = {name: theirs.add_machine() for name in model.sequences}
    entries = [(name, entry) for name, sequence in model.sequences.items() for entry in sequence.entries]
    blocks = {entry.task.name for _, entry in entries if entry.until}
    tasks = {name: theirs.add_task(allow_idle=name in blocks) for name in model.tasks}
    for name, task in model.tasks.items():
        used = [machines[machine] for machine, entry in entries if entry.task is task]
        theirs.add_mode(tasks[name], used, task.duration)
    for arc in model._precedences:
        theirs.add_end_before_start(tasks[arc.earlier.name], tasks[arc.later.name])
        if arc.earlier.name in blocks:
            theirs.add_start_before_end(tasks[arc.later.name], tasks[arc.earlier.name])
    for pair in model._same_order:
        lists = [[tasks[entry.task.name] for entry in sequence.entries] for sequence in pair]
        theirs.add_same_sequence(*(machines[sequence.name] for sequence in pair), *lists)
    result = theirs.solve(time_limit=seconds, num_workers=2, display=False)
    return {"plan": result.objective, "seconds": result.runtime}


def neh_plan(model):
    """Return the order of Nawaz, Enscore and Ham's heuristic for the nominal flow shop."""
    rows = list(zip(*([entry.task.duration for entry in one.entries] for one in model.sequences.values())))

    def makespan(order):
        ends = [0] * (len(rows[0]) + 1)
        for job in order:
            for machine, duration in enumerate(rows[job], 1):
                ends[machine] = max(ends[machine], ends[machine - 1]) + duration
        return ends[-1]

    order = []
    for job in sorted(range(len(rows)), key=lambda job: -sum(rows[job])):
        order = min(([*order[:place], job, *order[place:]] for place in range(len(order) + 1)), key=makespan)
    return {name: [one.entries[job].task.name for job in order] for name, one in model.sequences.items()}


def report_shops():
    for row in references("other-shops"):
        model = other_shop(row)
        ours = once(row["file"], lambda model=model: solved(model, 0, 20))
        theirs = once(f"{row['file']} PyJobShop", lambda model=model: by_pyjobshop(model, 20))
        print(
            f"{row['file']}: published {row['upper']}, ours {ours['plan']:g} (bound {ours['bound']:g}, "
            f"{ours['seconds']:.1f} s), PyJobShop {theirs['plan']:g} ({theirs['seconds']:.1f} s)",
            flush=True,
        )
        if row["problem"] == "permutation flow shop":
            model = cm.with_deviations(model, "50%")
            robust = once(f"{row['file']} 5", lambda model=model: solved(model, 5, 20))
            neh = cm.evaluate(model, neh_plan(model), budget=5).objective
            print(f"  at budget 5: ours {robust['plan']:g} (bound {robust['bound']:g}), NEH {float(neh):g}", flush=True)


def report_fattahi():
    folder = given.folder.parent / "benchmarks" / "fattahi"
    pairs = []
    for path in files(folder, "SFJS*a.json", "MFJS[1-6]a.json"):
        shop = cm.read(path)
        for budget in ("20%", "40%", "60%", "80%"):
            pairs.append([solved(problem, budget, 60) for problem in (shop, cm.Model.of(shop))])
    same = sum(ours["plan"] == theirs["plan"] == ours["bound"] == theirs["bound"] for ours, theirs in pairs)
    as_shops, as_models = (sum(run["seconds"] for run in runs) for runs in zip(*pairs))
    print(
        f"{same} of {len(pairs)} have the same proved optimum; {as_shops:.1f} s as shops, {as_models:.1f} s as models"
    )


def large_model(count):
    """Return a project in which each task follows two earlier ones, and has a machine and two of four crews."""
    rng = random.Random(0)
    model = cm.Model()
    tasks = [model.task(f"T{number}", rng.randint(1, 20), deviation=rng.randint(0, 10)) for number in range(count)]
    for number, task in enumerate(tasks[2:], 2):
        for earlier in rng.sample(tasks[max(0, number - 200) : number], 2):
            model.precede(earlier, task)
    for machine in range(50):
        model.no_overlap(f"M{machine}", tasks[machine::50])
    for crew in range(4):
        model.cumulative(f"crew {crew}", {task: rng.randint(1, 5) for task in tasks[crew % 2 :: 2]}, capacity=20)
    return model


def report_size():
    for path in sorted((given.folder / "projects").glob("j120*.sm")):
        run = solved(cm.with_deviations(cm.read(path), "50%"), 7, 10)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{path.name} at budget 7: {run}, {megabytes:.0f} MB")
    began = time.perf_counter()
    model = large_model(5000)
    built = time.perf_counter() - began
    result = cm.solve(model, budget=5, time_limit=10, workers=2)
    began = time.perf_counter()
    cm.evaluate(model, result.plan, budget=5)
    print(f"5,000 tasks: built in {built:.2f} s, evaluated in {time.perf_counter() - began:.2f} s; {result!r}")


cm.solve(large_model(20), budget=1, time_limit=1)  # loads the solver
if given.part == "j30":
    report_projects([3, 5, 7], 10)
elif given.part == "large-budgets":
    for large in (15, 30, 45):
        report_projects([large], 20)
elif given.part == "modes":
    report_projects([0], 20)
elif given.part == "shops":
    report_shops()
elif given.part == "fattahi":
    cm.solve(cm.example("juvin"), budget=2)
    report_fattahi()
else:
    report_size()
