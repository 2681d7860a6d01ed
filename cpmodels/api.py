"""The public names. `cpmodels` hands them on; all else is private."""

from cpmodels import plot
from cpmodels.circuits.cycle_ratio import CycleRatio, max_cycle_ratio
from cpmodels.core.budget import Budget, UncertaintySet
from cpmodels.core.changes import Changes
from cpmodels.core.options import CCG, CP, MILP, Benders, QFlex
from cpmodels.core.own_method import OwnRun
from cpmodels.core.record import Delivery
from cpmodels.core.replanned import GivenDate
from cpmodels.core.scenarios import CVaR, Scenarios
from cpmodels.cyclic.evaluation import CyclicEvaluation
from cpmodels.cyclic.plan import CyclicPlan
from cpmodels.delays.distributions import Delays, read_delays
from cpmodels.delays.learning.learn import learn
from cpmodels.delays.sampling import JobChances
from cpmodels.evaluating import evaluate
from cpmodels.exporting import Export, export
from cpmodels.hoist.evaluation import HoistEvaluation
from cpmodels.hoist.extra_tanks import ExtraTanks
from cpmodels.hoist.front import Front, Piece
from cpmodels.hoist.plan import HoistPlan
from cpmodels.jobshop.judge.evaluation import JobShopEvaluation
from cpmodels.jobshop.plans.plan import JobShopPlan
from cpmodels.modelling.cyclic.evaluation import CyclicModelEvaluation
from cpmodels.modelling.evaluation import ModelEvaluation
from cpmodels.modelling.plan import ModelPlan
from cpmodels.planning.advancing import advance
from cpmodels.planning.quote import Quote, Sooner, quote
from cpmodels.planning.replan import replan
from cpmodels.planning.what_if import WhatIf, what_if
from cpmodels.result import Result
from cpmodels.solving import methods, solve
from cpmodels.storage import write
from cpmodels.stored import read_plan, read_result
from cpmodels.study.comparison import compare
from cpmodels.study.price import PriceOfRobustness
from cpmodels.study.records import read_study
from cpmodels.study.simulation import Simulation, simulate
from cpmodels.study.summaries import StudyTable, summarize
from cpmodels.study.tradeoffs import extra_tank, tradeoff
from cpmodels.timing.verdict import WorstCase
from decomposition import Deadline, Iteration, Master, Progress, Proposal, Request, Separation, Status, Subproblem
from instances.errors import InputError
from instances.examples import example
from instances.formats.dispatch import read
from instances.generators import generate
from instances.hoist import HoistLine, Tank
from instances.jobs import Job, Mode, Operation
from instances.machines import Changeover, Machine
from instances.models.model import Model
from instances.models.second_stage import ScenarioTimes
from instances.models.words import Activity, Alternative, NoOverlap, Task
from instances.resources import Need, Resource
from instances.shop import Arc, CyclicShop, JobShop
from instances.transforms import rounded, with_deviations

__all__ = [
    "CCG",
    "CP",
    "MILP",
    "Activity",
    "Alternative",
    "Arc",
    "Benders",
    "Budget",
    "CVaR",
    "Changeover",
    "Changes",
    "CycleRatio",
    "CyclicEvaluation",
    "CyclicModelEvaluation",
    "CyclicPlan",
    "CyclicShop",
    "Deadline",
    "Delays",
    "Delivery",
    "Export",
    "ExtraTanks",
    "Front",
    "GivenDate",
    "HoistEvaluation",
    "HoistLine",
    "HoistPlan",
    "InputError",
    "Iteration",
    "Job",
    "JobChances",
    "JobShop",
    "JobShopEvaluation",
    "JobShopPlan",
    "Machine",
    "Master",
    "Mode",
    "Model",
    "ModelEvaluation",
    "ModelPlan",
    "Need",
    "NoOverlap",
    "Operation",
    "OwnRun",
    "Piece",
    "PriceOfRobustness",
    "Progress",
    "Proposal",
    "QFlex",
    "Quote",
    "Request",
    "Resource",
    "Result",
    "ScenarioTimes",
    "Scenarios",
    "Separation",
    "Simulation",
    "Sooner",
    "Status",
    "StudyTable",
    "Subproblem",
    "Tank",
    "Task",
    "UncertaintySet",
    "WhatIf",
    "WorstCase",
    "advance",
    "compare",
    "evaluate",
    "example",
    "export",
    "extra_tank",
    "generate",
    "learn",
    "max_cycle_ratio",
    "methods",
    "plot",
    "quote",
    "read",
    "read_delays",
    "read_plan",
    "read_result",
    "read_study",
    "replan",
    "rounded",
    "simulate",
    "solve",
    "summarize",
    "tradeoff",
    "what_if",
    "with_deviations",
    "write",
]
