"""A proposer whose models see the results of lower fidelities too."""

from __future__ import annotations

from srde_asktell.arrays import Floats, Ints, Rng
from srde_asktell.de.population import Results
from srde_asktell.gp.quick.fit import Fit
from srde_asktell.srde.fidelities import settings
from srde_asktell.srde.fidelities.agreement import Agreement
from srde_asktell.srde.history import SearchHistory
from srde_asktell.srde.model import Model
from srde_asktell.srde.one_objective import OneObjective
from srde_asktell.srde.proposer import Stage
from srde_asktell.srde.settings import REACH


class InformedModel(Model):
    def __init__(self, history: SearchHistory, agreement: Agreement, least_spread: float = 0.0) -> None:
        super().__init__(history, least_spread=least_spread)
        self._agreement = agreement

    def fit_about(self, centre: Floats, rows: Ints) -> Fit | None:
        if not len(rows):
            return None
        sample, dimension = self.sample(rows), self._history.box.dimension
        if self._least_spread:
            sample = self._agreement.joined(sample, None)
        elif len(self._history) < settings.ALONE_FROM + settings.ALONE_PER_DIMENSION * dimension:
            sample = self._agreement.joined(sample, centre)
        return self.fit_to(sample, centre)

    def forget_fit(self) -> None:
        self._fit = None


class InformedProposer(OneObjective):
    """Its best result, trust region and success rates are those of its own level alone."""

    _local: InformedModel
    _global: InformedModel

    def __init__(self, history: SearchHistory, agreement: Agreement) -> None:
        super().__init__(history)
        self._agreement = agreement
        self._local = InformedModel(history, agreement)
        self._global = InformedModel(history, agreement, REACH)

    def learn(self, results: Results, stage: Stage, share: float, rng: Rng) -> None:
        agreement, n_promoted = self._agreement, self._agreement.n_promoted
        agreement.note(results, self.progress.best_score)
        is_unsettled = agreement.n_promoted > n_promoted or len(self.history) < settings.SETTLED
        super().learn(results, stage, share, rng)
        if is_unsettled:
            best = self.progress.best
            agreement.weigh(self.sample_about(None), lambda sample: self._global.fit_to(sample, best))

    def forget_fits(self) -> None:
        """To be called after a result at any level, which may change what the lower rungs have to say."""
        self._local.forget_fit()
        self._global.forget_fit()
