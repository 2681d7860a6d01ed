from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop import bounds, proofs
from cpmodels.shops.local_search import LocalSearch
from cpmodels.runtime.threads import side_by_side
import os
_E = lambda k, d: type(d)(os.environ.get(k, d))
def local(run):
    run.search.raise_bound(bounds.quick_bound(run.shop))
    LocalSearch(run.shop, [run.search.best()[0]], run.search.offer, run.settings.seed).run(run.search, run.settings.workers)
def solve(run):
    run.search.raise_bound(bounds.quick_bound(run.shop))
    if _E("TABU",1):
        LocalSearch(run.shop, [run.search.best()[0]], run.search.offer, run.settings.seed).run(run.search, run.settings.workers, run.shop.size*_E("IDLE",2))
    elif not proofs.is_certain(run): proofs.stand_in(run,0,run.deadline,run.settings)
    if not run.search.done: proofs.prove(run, run.deadline, run.settings)
