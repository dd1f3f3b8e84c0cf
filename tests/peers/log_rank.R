# R's survival package on random data with ties, late entry and empty groups.
# Prints log_rank.json, with the data and the results.
library(survival)
set.seed(1966)

simulate <- function(n, levels, strata, grain, late, empty) {
  d <- data.frame(x = sample(levels, n, TRUE, 1 + seq_len(levels)) - 1,
                  s = sample(strata, n, TRUE))
  if (empty) d$x[d$s == 1 & d$x == 0 | d$s == 2] <- 1
  event <- rexp(n, exp(0.3 * d$x + d$s / strata - 1))
  censor <- runif(n, 0, 4)
  d$entry <- if (late) floor(runif(n) * grain) else -1
  d$time <- pmax(d$entry, 0) + floor(pmin(event, censor) * grain) + late
  d$y <- as.integer(event < censor)
  d
}

analyse <- function(d, late) {
  d$outcome <- if (late) Surv(d$entry, d$time, d$y) else Surv(d$time, d$y)
  formula <- outcome ~ factor(x) + strata(s)
  found <- list(data = as.list(d[c("x", "s", "time", "y", if (late) "entry")]))
  for (ties in c("efron", "breslow")) {
    fit <- coxph(formula, d, ties = ties, eps = 1e-12, toler.chol = 1e-14, x = TRUE)
    found[[ties]] <- list(
      params = I(unname(coef(fit))), covariance = unname(vcov(fit)),
      zph = cox.zph(fit, transform = "identity")$table["GLOBAL", "chisq"])
    if (max(d$x) == 1 && max(d$s) <= 3) {
      own <- model.matrix(~ x:factor(s), d)[, -1, drop = FALSE]
      each <- coxph(outcome ~ own + strata(s), d, ties = ties,
                    init = rep(coef(fit), ncol(own)))
      found[[ties]]$homogeneity <- list(score = each$score,
                                        `likelihood-ratio` = 2 * diff(each$loglik))
    }
  }
  if (late) {
    # survdiff takes no late entry. The exact likelihood's score test is the same test.
    found$chi2 <- coxph(formula, d, ties = "exact", iter.max = 0)$score
  } else {
    test <- survdiff(formula, d)
    found$chi2 <- test$chisq
    found$expected <- rowSums(as.matrix(test$exp))
    found$covariance <- test$var
  }
  found
}

designs <- expand.grid(levels = c(2, 4), grain = c(3, 1000), late = c(FALSE, TRUE),
                       strata = c(3, 20))
cases <- lapply(seq_len(nrow(designs)), function(i) with(designs[i, ], {
  d <- simulate(if (late && grain == 3) 60 else 90, levels, strata, grain, late,
                empty = strata > 3 || levels > 2)
  jsonlite::toJSON(analyse(d, late), auto_unbox = TRUE, digits = 12)
}))
writeLines(c("[", paste(cases, collapse = ",\n"), "]"))
