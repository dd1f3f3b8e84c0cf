# Prints pooled.json: random designs, imputed and pooled by mice.
suppressMessages({
  library(mice); library(metafor); library(survey); library(survival); library(jsonlite)
})
set.seed(28)

# The estimate, its standard error, the degrees of freedom and the missing information.
of_scalars <- function(q, u) {
  found <- pool.scalar(q, u, n = Inf)
  c(found$qbar, sqrt(found$t), found$df, found$fmi)
}
of_models <- function(fits, dfcom) {
  found <- pool(as.mira(fits), dfcom = dfcom)$pooled
  found <- found[found$term == "x", ]
  c(found$estimate, sqrt(found$t), found$df, found$fmi)
}

one_design <- function(n, strata, m) {
  d <- data.frame(s = sample(strata, n, TRUE), part = rbinom(n, 1, 0.7))
  d$x <- rbinom(n, 1, plogis(0.3 * d$s - runif(1, 0, 1.2)))
  d$y <- rbinom(n, 1, plogis(runif(1, -1, 1) * d$x + 0.2 * d$s - 0.8))
  d$t <- ceiling(20 * rexp(n, exp(0.4 * d$x)))
  holes <- transform(d, x = factor(x), y = factor(y))
  holes$x[runif(n) < runif(1, 0.1, 0.4)] <- NA
  holes$y[runif(n) < 0.15] <- NA
  plan <- data.frame(w = sample(1:9, n, TRUE), psu = rep_len(1:12, n))
  copies <- lapply(complete(mice(holes, m, printFlag = FALSE), "all"), function(copy) {
    cbind(transform(copy, x = as.integer(x) - 1, y = as.integer(y) - 1), plan)
  })
  mantel_haenszel <- function(measure) {
    fits <- lapply(copies, function(copy) {
      k <- table(copy$x, copy$y, copy$s)
      rma.mh(ai = k[2, 2, ], bi = k[2, 1, ], ci = k[1, 2, ], di = k[1, 1, ],
             measure = measure, add = 0, to = "none", drop00 = FALSE)
    })
    of_scalars(sapply(fits, coef), sapply(fits, vcov))
  }
  designs <- lapply(copies, function(copy) {
    svydesign(~psu, strata = ~I(psu %% 3), weights = ~w, data = copy)
  })
  in_survey <- function(designs) {
    fits <- lapply(designs, function(design) {
      svyglm(y ~ x, design, family = quasibinomial, control = list(epsilon = 1e-14))
    })
    of_models(fits, degf(designs[[1]]))
  }
  cox <- lapply(copies, function(copy) coxph(Surv(t, y) ~ x + strata(s), copy))
  digits <- function(name) sapply(copies, function(x) paste(x[[name]], collapse = ""))
  list(
    complete = as.list(cbind(d[c("s", "part", "t")], plan)),
    x = unname(digits("x")), y = unname(digits("y")),
    or = mantel_haenszel("OR"), rr = mantel_haenszel("RR"), rd = mantel_haenszel("RD"),
    survey = in_survey(designs),
    subpopulation = in_survey(lapply(designs, function(x) subset(x, part == 1))),
    cox = of_models(cox, Inf)
  )
}

designs <- Map(one_design, c(120, 150, 200, 240), c(2, 3, 4, 5), c(3, 5, 8, 12))
found <- list(mice = as.character(packageVersion("mice")), designs = designs)
writeLines(toJSON(found, digits = NA, auto_unbox = TRUE))
