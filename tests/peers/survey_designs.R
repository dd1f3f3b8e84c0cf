# Random designs, and what R's survey package finds in them and in a subpopulation.
# Prints survey_designs.json.
suppressMessages(library(survey))
options(survey.replicates.mse = TRUE)
standard <- c(0.5, 0.3, 0.2)

draw <- function(per_stratum) {
  h <- rep(seq_along(per_stratum), per_stratum)
  psu <- rep(seq_along(h), sample(12:24, length(h), TRUE))
  n <- length(psu)
  d <- data.frame(
    psu = psu, h = h[psu], w = round(rlnorm(n, 3, 0.5)), x = rbinom(n, 1, 0.5),
    s = sample(3, n, TRUE), g = sample(2, n, TRUE), t = sample(5, n, TRUE))
  own <- rnorm(length(h), 0, 0.5)[psu]
  d$y <- rbinom(n, 1, plogis(-0.8 + 0.5 * d$x + 0.2 * d$s + own))
  d$falls <- rpois(n, d$t * exp(-1 + 0.3 * d$x + own))
  # The subpopulation lacks one design stratum, and one cluster of another.
  d$inside <- as.integer(d$h != 1 & d$psu != max(psu) & runif(n) < 0.9)
  d
}

by_band <- function(values, d) vapply(1:3, function(k) sum(values[d$s == k]), 0)

comparisons <- function(w, d) {
  both <- function(v) list(by_band(w * v * d$x, d), by_band(w * v * (1 - d$x), d))
  e <- both(d$y); n <- both(1); f <- both(d$falls); t <- both(d$t)
  a <- e[[1]]; b <- e[[2]]; n1 <- n[[1]]; n0 <- n[[2]]; all <- n1 + n0
  rr <- sum(a * n0 / all) / sum(b * n1 / all)
  time <- t[[1]] + t[[2]]
  c(or = log(sum(a * (n0 - b) / all) / sum(b * (n1 - a) / all)),
    rr = log(rr),
    rd = sum((a * n0 - b * n1) / all) / sum(n1 * n0 / all),
    irr = log(sum(f[[1]] * t[[2]] / time) / sum(f[[2]] * t[[1]] / time)),
    total = log(sum(all * a / n1) / sum(all * b / n0)),
    exposed = log(sum(a) / sum(n1 * b / n0)),
    outside = sum(standard * (a / n1 - b / n0)),
    risk = sum(all * a / n1) / sum(all),
    paf = log(1 - sum(a) / sum(a + b) * (1 - 1 / rr)),
    band = a / n1 - b / n0,
    trend = unname(coef(lm(y ~ t + factor(s), cbind(d, v = w), weights = v))["t"]))
}

by_group <- function(w, d) {
  vapply(1:2, function(g) {
    coef(lm(y ~ x + factor(s), cbind(d, v = w * (d$g == g)), weights = v))[["x"]]
  }, 0)
}

# Each group's standardized prevalence and rate, as expressions of the totals.
in_totals <- function(events, size, shares) {
  lapply(1:2, function(g) str2lang(paste(
    sprintf("%s * %s%d%d / %s%d%d", shares, events, g, 1:3, size, g, 1:3), collapse = "+")))
}
mix <- sprintf("(n1%d + n2%d) / (n11 + n12 + n13 + n21 + n22 + n23)", 1:3, 1:3)
populations <- list(
  prevalence = in_totals("y", "n", standard), rate = in_totals("falls", "t", standard),
  internal = in_totals("y", "n", mix))
populations <- lapply(populations, function(two) {
  c(two, bquote(log((.(two[[2]])) / (.(two[[1]])))))
})

with_cells <- function(d) {
  d$n <- 1
  for (v in c("y", "n", "falls", "t")) for (g in 1:2) for (k in 1:3)
    d[[paste0(v, g, k)]] <- d[[v]] * (d$g == g & d$s == k)
  d
}
cells <- as.vector(outer(c("y", "n", "falls", "t"), c(11:13, 21:23), paste0))

found <- function(x) {
  size <- length(coef(x))
  list(estimate = unname(coef(x)), cov = matrix(as.vector(vcov(x)), size))
}

analyse <- function(design) {
  out <- list(df = degf(design), group_df = c(
    degf(subset(design, g == 1)), degf(subset(design, g == 2))))
  if (inherits(design, "svyrep.design")) {
    out$comparisons <- found(withReplicates(design, comparisons))
    out$by_group <- found(withReplicates(design, by_group))
    for (name in names(populations)) {
      out[[name]] <- found(withReplicates(design, function(w, d) {
        vapply(populations[[name]], eval, 0, as.list(colSums(w * d[cells])))
      }))
    }
  } else {
    totals <- svytotal(reformulate(cells), design)
    for (name in names(populations))
      out[[name]] <- found(svycontrast(totals, setNames(populations[[name]], letters[1:3])))
  }
  for (method in c("beta", "xlogit"))
    out[[method]] <- as.vector(confint(svyciprop(~y, design, method = method)))
  out
}

one <- function(seed, kind) {
  set.seed(seed)
  paired <- kind %in% c("brr", "fay", "jk2", "sdr")
  d <- draw(if (paired) rep(2, sample(7:10, 1)) else sample(2:4, 6, TRUE))
  design <- svydesign(~psu, strata = ~h, weights = ~w, data = with_cells(d))
  out <- list(kind = kind, data = as.list(d))
  if (kind != "linearized") {
    first <- !duplicated(d$psu)
    made <- function(...) as.svrepdesign(..., compress = FALSE)
    of <- function(r) unname(as.matrix(r$repweights))[first, ]
    factors <- switch(kind,
      jk1 = of(made(svydesign(~psu, weights = ~w, data = d), "JK1")),
      jkn = of(made(design, "JKn")),
      brr = of(made(design, "BRR")),
      fay = of(made(design, "Fay", fay.rho = 0.3)),
      bootstrap = of(made(design, "subbootstrap", replicates = 25)),
      jk2 = 1 + diag(max(d$h)) %x% c(1, -1),
      sdr = {
        signs <- (2 * hadamard(sum(first)) - 1)[1 + seq_len(sum(first)), ]
        1 + (signs - signs[c(2:nrow(signs), 1), ]) / 2^1.5
      })
    arguments <- switch(kind,
      jk1 = list(type = "JK1", scale = 1 - 1 / ncol(factors)),
      jkn = list(type = "JKn", scale = 1, rscales = made(design, "JKn")$rscales),
      brr = list(type = "BRR"), fay = list(type = "Fay", rho = 0.3),
      bootstrap = list(type = "bootstrap"), jk2 = list(type = "JK2"),
      sdr = list(type = "successive-difference"))
    design <- suppressWarnings(do.call(svrepdesign, c(arguments, list(
      data = with_cells(d), weights = ~w, repweights = d$w * factors[d$psu, ],
      combined.weights = TRUE, mse = TRUE))))
    out$factors <- factors
    out$scale <- arguments$rscales
  }
  c(out, list(all = analyse(design), inside = analyse(subset(design, inside == 1))))
}

kinds <- c("jk1", "jk2", "jkn", "brr", "fay", "sdr", "bootstrap", rep("linearized", 3))
designs <- Map(one, seq_along(kinds), kinds)
cat(jsonlite::toJSON(
  list(survey = as.character(packageVersion("survey")), designs = designs),
  digits = I(14), auto_unbox = TRUE), "\n")
