# Prints tests/reference/values.json, with every value that R can give found anew.
source("tests/peers/cases.R")

codes <- c(odds_ratio = "OR", risk_ratio = "RR", risk_difference = "RD",
           rate_ratio = "IRR", rate_difference = "IRD")
is_ratio <- function(case) endsWith(case$measure, "ratio")
is_rate <- function(case) startsWith(case$measure, "rate")
effect_scale <- function(x, case) if (is_ratio(case)) exp(x) else x
interval <- function(fit, case) effect_scale(c(fit$beta, fit$ci.lb, fit$ci.ub), case)
or_else <- function(x, default) if (is.null(x)) default else x

in_metafor <- function(f, case, t, ...) {
  counts <- if (is_rate(case)) list(x1i = t$a, t1i = t$n1, x2i = t$b, t2i = t$n0)
            else list(ai = t$a, n1i = t$n1, ci = t$b, n2i = t$n0)
  suppressWarnings(do.call(f, c(counts, measure = codes[[case$measure]], list(...))))
}
weighted_mean <- function(effects, weights) {
  suppressWarnings(rma(effects$yi, effects$vi, weights = weights, method = "EE"))
}
as_array <- function(t) array(rbind(t$a, t$b, t$c, t$d), c(2, 2, nrow(t)))

mantel_haenszel <- function(case, t) {
  correct <- isTRUE(case$args$correction)
  if (correct && !is_rate(case)) {
    test <- mantelhaen.test(as_array(t))
    return(direct(c(test$statistic, 1, test$p.value), "stats::mantelhaen.test"))
  }
  fit <- in_metafor(rma.mh, case, t, correct = correct, drop00 = c(is_ratio(case), FALSE))
  own <- function(value) direct(value, "metafor::rma.mh")
  if (case$get == "test_association") return(own(c(fit$MH, 1, fit$MHp)))
  if (case$get == "test_homogeneity") return(own(switch(case$args$method,
    "wald" = c(fit$QE, fit$k.yi - 1, fit$QEp),
    "breslow-day" = c(fit$BD, fit$k.pos - 1, fit$BDp),
    "tarone" = c(fit$TA, fit$k.pos - 1, fit$TAp))))
  estimate <- c(fit$beta)
  if (identical(case$args$method, "test-based")) {
    ratio <- list(measure = if (is_rate(case)) "rate_ratio" else "odds_ratio")
    chi <- sqrt(in_metafor(rma.mh, ratio, t, correct = FALSE)$MH)
    return(derived(effect_scale(wald(estimate, abs(estimate) / chi), case), "metafor::rma.mh",
                   "with the estimate over chi as its standard error"))
  }
  effects <- in_metafor(escalc, case, t, add = 0)
  switch(or_else(case$fit$cov_type, "default"),
    "default" = own(interval(fit, case)),
    "greenland-robins" = direct(
      interval(weighted_mean(effects, t$n1 * t$n0 / t$n), case), "metafor::rma"),
    "hauck" = derived(
      exp(wald(estimate, weighted_mean(effects, t$b * t$c / t$n)$se)),
      c("metafor::rma.mh", "metafor::rma"), "with the error of the weighted mean"))
}

meta_analysis <- function(case, t) {
  method <- toupper(or_else(case$fit$method, "dl"))
  fit <- in_metafor(
    rma, case, t, drop00 = is_ratio(case),
    method = if (case$estimator == "InverseVariance") "EE" else method,
    test = if (isTRUE(case$fit$hartung_knapp)) "knha" else "z",
    control = list(tol = 1e-12, threshold = 1e-12, maxiter = 10000, stepadj = 0.5))
  direct(switch(case$get, interval = interval(fit, case), tau2 = fit$tau2,
                test_homogeneity = c(fit$QE, fit$k - 1, fit$QEp)), "metafor::rma")
}

weighted_average <- function(case, t) {
  logs <- in_metafor(escalc, case, t, add = 0)
  weights <- switch(case$fit$weights, "equal" = rep(1, nrow(t)), "size" = t$n,
                    "inverse-variance" = 1 / logs$vi, "mh" = t$b * t$n1 / t$n)
  fit <- weighted_mean(list(yi = exp(logs$yi), vi = exp(2 * logs$yi) * logs$vi), weights)
  derived(exp(wald(log(c(fit$beta)), fit$se / c(fit$beta))), "metafor::rma",
          "moved between scales by the delta method")
}

standardized <- function(case, t) {
  if (case$measure == "odds_ratio") {
    formula <- switch(case$fit$standard, exposed = "log({a} / {b * c / d})",
                      unexposed = "log({a * d / c} / {b})")
    return(derived(exp(delta_method(formula, t)), "survey::svycontrast",
                   "of the estimate's formula"))
  }
  weights <- switch(case$fit$standard, exposed = t$n1, unexposed = t$n0, total = t$n)
  vtype <- if (is_rate(case) || identical(case$fit$ddof, 0L)) "LS" else "UB"
  if (!is_ratio(case)) {
    effects <- in_metafor(escalc, case, t, add = 0, vtype = vtype)
    return(direct(interval(weighted_mean(effects, weights), case), "metafor::rma"))
  }
  group <- function(events, size) weighted_mean(
    if (is_rate(case)) escalc("IR", xi = events, ti = size, add = 0)
    else escalc("PR", xi = events, ni = size, add = 0, vtype = vtype), weights)
  one <- group(t$a, t$n1)
  other <- group(t$b, t$n0)
  se <- sqrt((one$se / one$beta)^2 + (other$se / other$beta)^2)
  derived(exp(wald(log(c(one$beta / other$beta)), c(se))), "metafor::rma",
          "for each group, with the delta method for their ratio")
}

conditional <- function(case, t) {
  if (is_rate(case) || case$args$method == "zelen") return(NULL)
  call <- "stats::mantelhaen.test"
  exact <- function(side) precise(mantelhaen.test)(as_array(t), exact = TRUE,
                                                  alternative = side)
  if (case$get == "interval") {
    if (case$args$method == "mid-p") return(NULL)
    test <- exact("two.sided")
    return(direct(c(test$estimate, test$conf.int), call))
  }
  tails <- c(exact("less")$p.value, exact("greater")$p.value)
  if (case$args$method == "exact") {
    return(derived(min(1, 2 * tails), call, "with the smaller tail doubled"))
  }
  derived(2 * min(tails) - (sum(tails) - 1), call, "with mid-p from its two tails")
}

# A log-binomial model has Gart and Nam's estimate and score, away from the boundary.
gart_nam <- function(case, t) {
  if (case$args$method == "skew" || any(t[c("a", "b", "c", "d")] == 0) ||
      max(t$a / t$n1, t$b / t$n0) > 0.85) return(NULL)
  d <- data.frame(x = rep(1:0, each = nrow(t)), s = factor(seq_len(nrow(t))))
  d$y <- cbind(c(t$a, t$b), c(t$c, t$d))
  fit <- function(formula, extra = NULL) suppressWarnings(glm(
    formula, binomial("log"), d, start = c(rep(-4, nrow(t)), extra),
    control = glm.control(1e-15, 1000)))
  common <- fit(y ~ 0 + s + x, 0)
  pearson <- function(model) sum(residuals(model, "pearson")^2)
  if (case$get == "test_homogeneity") {
    df <- common$df.residual
    return(direct(c(pearson(common), df, pchisq(pearson(common), df, lower.tail = FALSE)),
                  "stats::glm"))
  }
  excess <- function(value) {
    anova(fit(y ~ 0 + s + offset(value * x)), common, test = "Rao")$Rao[2] - z^2
  }
  estimate <- coef(common)[["x"]]
  reach <- sqrt(vcov(common)["x", "x"])
  ends <- vapply(c(-1, 1), function(side) {
    uniroot(excess, estimate + side * c(1, 3) * reach, tol = 1e-12)$root
  }, 0)
  derived(exp(c(estimate, ends)), "stats::glm", "with its score test inverted")
}

peers <- list(
  MantelHaenszel = mantel_haenszel, InverseVariance = meta_analysis,
  RandomEffects = meta_analysis, WeightedAverage = weighted_average,
  Standardized = standardized, ConditionalMLE = conditional, GartNam = gart_nam)
cases <- lapply(read_cases("values.json")$cases, function(case) {
  peer <- peers[[case$estimator]]
  remade(case, if (!is.null(peer)) peer(case, strata_of(case)))
})
cat('{"datasets": {\n',
    paste0('"', names(datasets), '": ', vapply(datasets, json, ""), collapse = ",\n"),
    '\n}, "cases": [\n', lines_of(cases), "\n]}\n", sep = "")
