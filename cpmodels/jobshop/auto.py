from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop import bounds
from cpmodels.shops.local_search import LocalSearch
from cpmodels.runtime.threads import side_by_side
def local(run):
    run.search.raise_bound(bounds.quick_bound(run.shop))
    ls = LocalSearch(run.shop, [run.search.best()[0]], run.search.offer, run.settings.seed)
    def lane():
        while not run.search.done: ls.step(run.deadline, run.lower)
    side_by_side([lane]*run.settings.workers, run.deadline)
solve=local
