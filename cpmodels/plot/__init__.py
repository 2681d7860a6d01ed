"""Pictures. Each function draws on the matplotlib axes `ax`, or on new ones, and returns them."""

from cpmodels.plot.charts import convergence, distribution, front, price
from cpmodels.plot.gantt_chart import gantt
from cpmodels.plot.hoist_diagram import time_way
from cpmodels.plot.learnt import delays
from cpmodels.plot.studies import cactus, profile

__all__ = ["cactus", "convergence", "delays", "distribution", "front", "gantt", "price", "profile", "time_way"]
