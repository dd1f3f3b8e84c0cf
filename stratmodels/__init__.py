"""Stratified analysis of an exposure and an outcome, in the style of statsmodels.

The names in ``__all__`` are the public interface. Submodules other than
``datasets`` are internal and may change.
"""

from stratmodels import datasets
from stratmodels.analyses.adverse_events import adverse_events
from stratmodels.analyses.compare import compare
from stratmodels.analyses.effect_table import EffectTable
from stratmodels.analyses.frame_plot import plot_forest
from stratmodels.analyses.model_table import model_table
from stratmodels.analyses.power import cmh_power
from stratmodels.analyses.screening import screen, subgroups
from stratmodels.errors import (
    DataWarning,
    InferenceWarning,
    StratModelsError,
    StratModelsWarning,
)
from stratmodels.estimators.conditional_mle import ConditionalMLE
from stratmodels.estimators.covariates.model import RegressionStandardized
from stratmodels.estimators.covariates.results import RegressionStandardizedResults
from stratmodels.estimators.exact_unconditional import ExactUnconditional
from stratmodels.estimators.gart_nam import GartNam
from stratmodels.estimators.interaction.model import Interaction, interaction_from_risks
from stratmodels.estimators.interaction.results import InteractionResults
from stratmodels.estimators.inverse_variance import InverseVariance
from stratmodels.estimators.log_rank.model import LogRank
from stratmodels.estimators.log_rank.results import LogRankResults
from stratmodels.estimators.mantel_haenszel import MantelHaenszel
from stratmodels.estimators.miettinen_nurminen import MiettinenNurminen
from stratmodels.estimators.ordinal.model import Ordinal
from stratmodels.estimators.ordinal.results import OrdinalResults
from stratmodels.estimators.pooled.model import pool
from stratmodels.estimators.pooled.results import PooledResults
from stratmodels.estimators.random_effects import RandomEffects, RandomEffectsResults
from stratmodels.estimators.rates.direct.model import AdjustedRates
from stratmodels.estimators.rates.direct.results import AdjustedRatesResults
from stratmodels.estimators.rates.indirect.model import SMR
from stratmodels.estimators.rates.indirect.results import SMRResults
from stratmodels.estimators.standardized import Standardized, StandardizedResults
from stratmodels.estimators.weighted_average import WeightedAverage
from stratmodels.reading.survey import Survey
from stratmodels.report.document import Summary
from stratmodels.report.style import Style
from stratmodels.results.base import BaseResults
from stratmodels.results.hypothesis import HypothesisTest
from stratmodels.results.scales import ScaleComparison
from stratmodels.results.stratified import Results
from stratmodels.tables.follow_up.splitting import split_follow_up
from stratmodels.tables.tables import Tables

__version__ = "0.2.0"

__all__ = [
    "SMR",
    "AdjustedRates",
    "AdjustedRatesResults",
    "BaseResults",
    "ConditionalMLE",
    "DataWarning",
    "EffectTable",
    "ExactUnconditional",
    "GartNam",
    "HypothesisTest",
    "InferenceWarning",
    "Interaction",
    "InteractionResults",
    "InverseVariance",
    "LogRank",
    "LogRankResults",
    "MantelHaenszel",
    "MiettinenNurminen",
    "Ordinal",
    "OrdinalResults",
    "PooledResults",
    "RandomEffects",
    "RandomEffectsResults",
    "RegressionStandardized",
    "RegressionStandardizedResults",
    "Results",
    "SMRResults",
    "ScaleComparison",
    "Standardized",
    "StandardizedResults",
    "StratModelsError",
    "StratModelsWarning",
    "Style",
    "Summary",
    "Survey",
    "Tables",
    "WeightedAverage",
    "adverse_events",
    "cmh_power",
    "compare",
    "model_table",
    "datasets",
    "interaction_from_risks",
    "plot_forest",
    "pool",
    "screen",
    "split_follow_up",
    "subgroups",
]
