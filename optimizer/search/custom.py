"""Searching with a user's own Optuna sampler, by ask and tell on a study in memory.

Nothing of the sampler is stored, so a resumed run replays the stored trials through it. For as long as it
proposes the stored designs, as a new sampler with the same seed does, it ends in the state of an unbroken
run. From the first difference on, the stored designs are enqueued for it instead.
"""

import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import optuna
from optuna.study import StudyDirection
from optuna.trial import TrialState

from objectives.messages import InputError, log, report
from optimizer.problem import Goals, Trial
from optimizer.search.samplers import distributions
from optimizer.search.strategies import quiet_optuna
from optimizer.space import Space, Values

#: A sampler has run out of designs once it proposes, in a row, this many more repeats than there are trials.
#: That lets one which starts a list over get past the stored part of it.
_SPARE_REPEATS = 256
_REPLAYING = "Replaying the stored trials"

_Key = frozenset[tuple[str, float]]


class _AskTellStudy(optuna.Study):
    """A sampler that has tried everything calls `stop`, which Optuna allows only inside `optimize`."""

    stopped = False

    def stop(self) -> None:
        self.stopped = True


class CustomSampler:
    """Asks `sampler` for `population` designs, and for more once it has been told all of their results.

    The sampler sees no pinned parameter, and sees the values that it chose before rising groups are sorted.
    If it repeats a design, it is told the known result, and no trial is spent. `first` are designs to try
    before any others.
    """

    def __init__(
        self,
        space: Space,
        goals: Goals,
        sampler: optuna.samplers.BaseSampler,
        *,
        population: int,
        first: Sequence[Values] = (),
    ) -> None:
        self.space, self.goals = space, goals
        self._name, self._population = type(sampler).__name__, population
        ranges = distributions(space)
        self._distributions = {parameter.name: ranges[parameter.name] for parameter in space.free}
        self._first = deque(map(self._as_evaluated, first))
        #: The trials that the sampler has been told of, by design, and how many of the history they are.
        self._known: dict[_Key, Trial] = {}
        self._told = 0
        #: The designs that follow those, in order, each with the Optuna trials that wait for its result.
        self._open: dict[_Key, tuple[Values, list[optuna.Trial]]] = {}
        self._needs_designs = True
        self._warned: set[str] = set()
        storage = optuna.storages.InMemoryStorage()
        directions = [
            StudyDirection.MINIMIZE if sign > 0 else StudyDirection.MAXIMIZE for sign in goals.signs.values()
        ]
        with quiet_optuna():
            optuna.create_study(storage=storage, study_name="search", directions=directions, sampler=sampler)
            self._study = _AskTellStudy("search", storage, sampler)
            self._study.set_metric_names(list(goals.signs))

    def upcoming(self, history: Sequence[Trial]) -> list[Values]:
        """The designs that follow the trials so far. It is empty if the sampler has no new one."""
        with self._passing_on_warnings():
            while True:
                if self._needs_designs:
                    self._ask_for_designs(history)
                    self._needs_designs = False
                designs = [design for design, _ in self._open.values()]
                finished = history[self._told : self._told + len(designs)]
                if [trial.values for trial in finished] != designs[: len(finished)]:
                    finished = history[self._told :]  # they came from elsewhere, such as a database
                elif len(finished) < len(designs) or not designs:
                    return designs[len(finished) :]
                self._learn(finished)
                self._needs_designs = True
                if self._told < len(history):
                    report(_REPLAYING, self._told / len(history))

    def _ask_for_designs(self, history: Sequence[Trial]) -> None:
        repeats = 0
        while len(self._open) < self._population and not self._has_run_out(repeats):
            asked = self._ask_for(self._first.popleft()) if self._first else self._ask()
            design = self._as_evaluated(asked.params)
            key, number = _key(design), self._told + len(self._open)
            if key in self._known:
                self._tell(asked, self._known[key])
                repeats += 1
            elif key in self._open:
                self._open[key][1].append(asked)
                repeats += 1
            else:
                self._open[key] = design, [asked]
                repeats = 0
                if number < len(history) and history[number].values != design:
                    self._learn(history[self._told :])

    def _has_run_out(self, repeats: int) -> bool:
        designs = len(self._known) + len(self._open)
        return self._study.stopped or designs >= self.space.size or repeats > designs + _SPARE_REPEATS

    def _learn(self, trials: Sequence[Trial]) -> None:
        """Tell the sampler of the history's next trials, whether or not it proposed them."""
        for done, trial in enumerate(trials):
            if not trial.values:  # another program added it
                continue
            key = _key(trial.values)
            self._known[key] = trial
            if key in self._open:
                _, waiting = self._open.pop(key)
            else:
                waiting = [self._ask_for(trial.values)]
                report(_REPLAYING, done / len(trials))
            for asked in waiting:
                self._tell(asked, trial)
        self._told += len(trials)

    def _ask(self) -> optuna.Trial:
        with self._calling_the_sampler():
            return self._study.ask(self._distributions)

    def _ask_for(self, design: Values) -> optuna.Trial:
        """An Optuna trial with this design, which the sampler treats as one of its own."""
        self._study.enqueue_trial(design)
        asked = self._ask()
        # Evolutionary samplers learn only from trials that they have put in a generation, which they do as
        # they sample. Optuna would skip that for an enqueued trial.
        with self._calling_the_sampler():
            _ = asked.relative_params
        return asked

    def _tell(self, asked: optuna.Trial, trial: Trial) -> None:
        values, constraints = self.goals.outcome(trial.metrics)
        for name, value in trial.metrics.items():
            asked.set_user_attr(name, value)
        for name, excess in constraints.items():
            asked.set_constraint(name, excess)
        with self._calling_the_sampler():
            self._study.tell(asked, values, TrialState.FAIL if values is None else TrialState.COMPLETE)

    def _as_evaluated(self, design: Values) -> Values:
        space = self.space
        return space.named(space.values(space.points(space.table([design]))))[0]

    @contextmanager
    def _calling_the_sampler(self) -> Iterator[None]:
        """Name the sampler in its errors."""
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            raise InputError(
                f"the sampler {self._name} cannot search this study. Change its arguments, or use "
                f"another. It raised {type(error).__name__}: {error}"
            ) from error

    @contextmanager
    def _passing_on_warnings(self) -> Iterator[None]:
        """Log each of the sampler's warnings once, not for every trial."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            with quiet_optuna():
                yield
        for text in (str(warning.message) for warning in caught):
            if text not in self._warned:
                self._warned.add(text)
                log.warning(f"{self._name}: {text}")


def _key(design: Values) -> _Key:
    return frozenset(design.items())
