# Prints tests/reference/log_rank_values.json: three analyses of two published trials.
source("tests/peers/cases.R")
library(survival)

analyse <- function(time, event, x, s) {
  d <- data.frame(time, event, x, s)
  formula <- Surv(time, event) ~ x + strata(s)
  test <- survdiff(formula, d)
  of_test <- function(value) direct(value, "survival::survdiff")
  cox <- function(ties) {
    fit <- coxph(formula, d, ties = ties, eps = 1e-12, toler.chol = 1e-14)
    direct(c(coef(fit), sqrt(vcov(fit))), "survival::coxph")
  }
  efron <- cox("efron")
  excess <- function(value) coxph(formula, d, init = value, iter.max = 0)$score - z^2
  ends <- vapply(c(-1, 1), function(side) {
    uniroot(excess, efron$value[1] + side * c(1, 3) * efron$value[2], tol = 1e-12)$root
  }, 0)
  sets <- unique(d[d$event == 1, c("time", "s")])
  count <- function(group, rule) mapply(function(time, s) {
    sum(d$x == group & d$s == s & rule(time))
  }, sets$time, sets$s)
  ending <- function(time) d$time == time & d$event == 1
  at_risk <- function(time) d$time >= time
  t <- data.frame(a = count(1, ending), n1 = count(1, at_risk),
                  b = count(0, ending), n0 = count(0, at_risk))
  pooled <- suppressWarnings(rma.mh(measure = "IRR", x1i = a, t1i = n1, x2i = b, t2i = n0,
                                    data = t[t$n1 > 0 & t$n0 > 0, ]))
  list(
    observed = of_test(rowSums(cbind(test$obs))),
    expected = of_test(rowSums(cbind(test$exp))),
    cov = of_test(test$var), chi2 = of_test(test$chisq), p = of_test(test$pvalue),
    efron = efron, breslow = cox("breslow"),
    "mantel-cox" = derived(c(pooled$beta, pooled$se), "metafor::rma.mh", "on risk sets"),
    efron_score_limits = derived(ends, "survival::coxph", "with its score test inverted"))
}

veteran <- read.csv("stratmodels/datasets/veteran.csv")
gehan <- read.csv("tests/reference/gehan.csv")
print_studies("log_rank_values.json", list(
  veteran = with(veteran, analyse(time, status, as.integer(factor(trt)) - 1, celltype)),
  gehan = with(gehan, analyse(time, cens, mp, 1)),
  gehan_pairs = with(gehan, analyse(time, cens, mp, pair))))
