# Prints tests/reference/more_values.json, with every value that R can give found anew.
source("tests/peers/cases.R")
suppressMessages(library(survival))
shipped <- function(name) read.csv(sprintf("stratmodels/datasets/%s.csv", name))

attributable_fraction <- function(case) {
  if (case$estimator != "Standardized" || case$measure == "irr") return(NULL)
  formula <- switch(case$measure, or = "log({b * (1 + c / d)} / {a + b})",
                    rr = "log({b * (a + b + c + d) / (b + d)} / {a + b})")
  derived(1 - exp(delta_method(formula, strata_of(case))[c(1, 3, 2)]),
          "survey::svycontrast", "of the estimate's formula")
}

trend <- function(case) {
  d <- shipped(case$data)
  d$x <- case$scores[match(d$alcgp, c("0-39g/day", "40-79", "80-119", "120+"))]
  rows <- seq_len(nrow(d))
  d <- rbind(cbind(d[rep(rows, d$ncases), ], y = 1),
             cbind(d[rep(rows, d$ncontrols), ], y = 0))
  fit <- clogit(y ~ x + strata(agegp), d, eps = 1e-11)
  direct(exp(c(coef(fit), confint(fit))), "survival::clogit")
}

adjusted_rate <- function(case) {
  if (sum(case$events) == 0) return(NULL)
  if (case$method == "gamma") {
    found <- epitools::ageadjust.direct(case$events, case$time, stdpop = case$standard)
    return(direct(found[c("adj.rate", "lci", "uci")], "epitools::ageadjust.direct"))
  }
  if (case$method != "normal" || any(case$events == 0)) return(NULL)
  fit <- rma(measure = "IR", xi = case$events, ti = case$time, weights = case$standard,
             method = "EE")
  direct(c(fit$beta, fit$ci.lb, fit$ci.ub), "metafor::rma")
}

smr <- function(case) {
  if (case$method == "exact") {
    return(direct(poisson.test(case$observed, case$expected)$conf.int,
                  "stats::poisson.test"))
  }
  # epi.smr takes no count of 0, and for mid-p none above 5.
  if (case$observed == 0 || case$method == "mid-p" && case$observed > 5) return(NULL)
  method <- sub("-", ".", case$method)
  found <- precise(epiR::epi.smr)(case$observed, case$expected, method)
  direct(c(found$lower, found$upper), "epiR::epi.smr")
}

smr_tests <- function(case) {
  fit <- glm(observed ~ seq_along(observed) + offset(log(expected)), poisson, case,
             control = glm.control(1e-14))
  direct(c(chisq.test(case$observed, p = case$expected, rescale.p = TRUE)$statistic,
           anova(fit, test = "Rao")$Rao[2]), c("stats::chisq.test", "stats::glm"))
}

nhanes <- function(case) {
  design <- survey::svydesign(~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTMEC2YR,
                              nest = TRUE, data = shipped(case$data))
  inside <- !is.na(design$variables$HI_CHOL)
  if (!is.null(case$subset)) inside <- inside & eval(str2lang(case$subset), design$variables)
  design[inside, ]
}

survey_estimate <- function(case) {
  design <- nhanes(case)
  cell <- with(design$variables, paste0(
    c("d", "c", "b", "a")[RIAGENDR + 2 * HI_CHOL], as.integer(factor(agecat))))
  totals <- survey::svytotal(sapply(unique(cell), function(x) 1 * (cell == x)), design)
  formula <- switch(paste(case$estimator, case$measure),
    "MantelHaenszel or" = "log({a * d / N} / {b * c / N})",
    "MantelHaenszel rr" = "log({a * (b + d) / N} / {b * (a + c) / N})",
    "MantelHaenszel rd" = "{(a * d - b * c) / N} / {(a + c) * (b + d) / N}",
    "Standardized rr" = "log({N * a / (a + c)} / {N * b / (b + d)})",
    "Standardized rd" = "{N * (a / (a + c) - b / (b + d))} / {N}")
  found <- survey::svycontrast(totals, summed(gsub("N", "(a + b + c + d)", formula), 4))
  derived(c(coef(found), survey::SE(found), survey::degf(design)), "survey::svycontrast",
          "of the estimate's formula")
}

survey_homogeneity <- function(case) {
  design <- nhanes(case)
  fit <- survey::svyglm(HI_CHOL ~ factor(RIAGENDR) * agecat, design,
                        family = quasibinomial(), control = glm.control(1e-14))
  test <- survey::regTermTest(fit, ~ factor(RIAGENDR):agecat, df = Inf)
  df <- survey::degf(design) - test$df + 1
  f <- test$chisq * df / (survey::degf(design) * test$df)
  derived(c(test$chisq, test$df, pf(f, test$df, df, lower.tail = FALSE)),
          "survey::regTermTest", "with the adjusted F test")
}

generalized_cmh <- function(case) {
  counts <- aperm(case$tables, c(2, 3, 1))
  d <- setNames(as.data.frame.table(counts), c("x", "y", "s", "n"))
  d <- d[rep(seq_len(nrow(d)), d$n), ]
  scored <- function(values) ave(as.numeric(values), d$s, FUN = function(v) switch(
    case$scores, table = v, rank = rank(v), ridit = rank(v) / length(v),
    modridit = rank(v) / (length(v) + 1)))
  if (case$method != "general") d$y <- scored(d$y)
  if (case$method == "correlation") d$x <- scored(d$x)
  test <- coin::independence_test(y ~ x | s, d, teststat = "quadratic")
  direct(c(coin::statistic(test), test@statistic@df, coin::pvalue(test)),
         "coin::independence_test")
}

interaction <- function(case) {
  fit <- glm(cancer ~ alcohol * smoking, binomial, shipped(case$data), weights = n,
             control = glm.control(1e-14))
  found <- epiR::epi.interaction(fit, coef = 2:4, param = "product")
  direct(unlist(found[[c(RERI = "reri", AP = "apab", S = "s")[[case$name]]]]), "epiR::epi.interaction")
}

peers <- list(
  population_attributable_fraction = attributable_fraction, trend_frame = trend,
  "adjusted_rate per unit of time" = adjusted_rate, smr = smr, smr_tests = smr_tests,
  survey = survey_estimate, survey_homogeneity = survey_homogeneity,
  generalized_cmh = generalized_cmh, interaction = interaction)
groups <- read_cases("more_values.json")
printed <- vapply(names(groups), function(key) {
  peer <- peers[[sub(":.*", "", key)]]
  cases <- lapply(groups[[key]], function(x) remade(x, if (!is.null(peer)) peer(x)))
  paste0('"', key, '": [\n', lines_of(cases), "\n]")
}, "")
cat("{\n", paste(printed, collapse = ",\n"), "\n}\n", sep = "")
