"""Stratified analysis of an exposure and an outcome, in the style of statsmodels.

The names in ``__all__`` are the public interface. Submodules other than
``datasets`` are internal and may change.
"""

from stratmodels import datasets
from stratmodels.data.tables import Tables
from stratmodels.errors import StratModelsError, StratModelsWarning
from stratmodels.models.conditional_mle import ConditionalMLE
from stratmodels.models.exact_unconditional import ExactUnconditional
from stratmodels.models.gart_nam import GartNam
from stratmodels.models.hypothesis import HypothesisTest
from stratmodels.models.interaction import Interaction, interaction_from_risks
from stratmodels.models.interaction_results import InteractionResults
from stratmodels.models.inverse_variance import InverseVariance
from stratmodels.models.mantel_haenszel import MantelHaenszel
from stratmodels.models.miettinen_nurminen import MiettinenNurminen
from stratmodels.models.random_effects import RandomEffects, RandomEffectsResults
from stratmodels.models.results import Results
from stratmodels.models.scales import ScaleComparison
from stratmodels.models.side_by_side import compare
from stratmodels.models.standardized import Standardized, StandardizedResults
from stratmodels.models.weighted_average import WeightedAverage
from stratmodels.report.document import Summary

__version__ = "0.1.0"

__all__ = [
    "ConditionalMLE",
    "ExactUnconditional",
    "GartNam",
    "HypothesisTest",
    "Interaction",
    "InteractionResults",
    "InverseVariance",
    "MantelHaenszel",
    "MiettinenNurminen",
    "RandomEffects",
    "RandomEffectsResults",
    "Results",
    "ScaleComparison",
    "Standardized",
    "StandardizedResults",
    "StratModelsError",
    "StratModelsWarning",
    "Summary",
    "Tables",
    "WeightedAverage",
    "compare",
    "datasets",
    "interaction_from_risks",
]
