# Prints tests/reference/survey_cases.json: standardized prevalences and replicate weights.
source("tests/peers/cases.R")
suppressMessages(library(survey))

pair <- function(x) c(coef(x), SE(x))
prevalence <- function(design, outcome, by, standard) {
  design <- svystandardize(design, by, ~1, standard, excluding.missing = outcome)
  logit <- svyciprop(outcome, design, method = "xlogit")
  list(
    estimate_se_df = direct(c(pair(svymean(outcome, design)), degf(design)),
                            "survey::svystandardize"),
    logit = direct(c(confint(logit)), "survey::svyciprop"))
}

people <- read.csv("stratmodels/datasets/nhanes.csv")
nhanes <- svydesign(~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTMEC2YR, nest = TRUE,
                    data = people)
schools <- read.csv("tests/reference/api_jk1.csv")
jackknife <- svrepdesign(data = schools, weights = ~w, repweights = "rw[0-9]+",
                         type = "JK1", scale = 14 / 15, mse = TRUE)
replicated <- function(estimate, call) {
  found <- withReplicates(jackknife, function(weight, d) {
    estimate(xtabs(weight ~ I(1 - poor) + I(1 - award) + type, d))
  })
  direct(pair(found), c("survey::withReplicates", call))
}
mantel_haenszel <- function(measure) replicated(function(t) {
  c(suppressWarnings(rma.mh(measure = measure, ai = t[1, 1, ], bi = t[1, 2, ],
                            ci = t[2, 1, ], di = t[2, 2, ]))$beta)
}, "metafor::rma.mh")
standardized <- withReplicates(jackknife, function(weight, d) {
  mean(tapply(weight * d$award, d$type, sum) / tapply(weight, d$type, sum))
})

print_studies("survey_cases.json", list(
  "prevalence/nhanes_all" = prevalence(nhanes, ~HI_CHOL, ~agecat,
                                       c(55901, 77670, 72816, 45364)),
  "prevalence/api" = prevalence(svydesign(~district, weights = ~w, data = schools),
                                ~award, ~type, c(1, 1, 1)),
  "replicates/api_jk1" = list(
    df_rank = direct(degf(jackknife), "survey::degf"),
    log_or_estimate = mantel_haenszel("OR"), log_rr_estimate = mantel_haenszel("RR"),
    rd_estimate = mantel_haenszel("RD"),
    prevalence_estimate = derived(pair(standardized), "survey::withReplicates",
                                  "of the estimate's formula"))))
