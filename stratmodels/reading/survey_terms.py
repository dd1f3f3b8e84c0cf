from stratmodels.reading.formula.survey_terms import SurveyTerms, survey_terms

__all__ = ["SurveyTerms", "survey_terms"]
