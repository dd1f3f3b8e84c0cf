# Prints tests/reference/covariate_cases.json. No Debian package gives these covariances,
# so they are put together from R's fit, its scores and leverages, and numerical derivatives.
source("tests/peers/cases.R")

step <- function(value) derived(
  value, c("stats::glm", "sandwich::estfun"), "with the influence function of the manual")

# The standardized risks, and each row's influence on them through the standard and the fit.
standardize <- function(formula, d, exposure, w, standard) {
  d$w <- w
  fit <- glm(formula, quasibinomial, d, weights = w, control = glm.control(1e-14))
  share <- w * standard / sum(w * standard)
  rows <- lapply(0:1, function(x) model.matrix(formula, replace(d, exposure, x)))
  predicted <- function(beta) sapply(rows, function(x) plogis(x %*% beta))
  risks <- function(beta) colSums(share * predicted(beta))
  slopes <- numDeriv::jacobian(risks, coef(fit))
  inverse <- summary(fit)$cov.unscaled
  # sandwich's scores and bread hold a dispersion, which cancels in their product.
  moves <- sandwich::estfun(fit) %*% sandwich::bread(fit) / nrow(d)
  list(risks = risks(coef(fit)), delta = slopes %*% inverse %*% t(slopes),
       influence = function(power) {
         share * sweep(predicted(coef(fit)), 2, risks(coef(fit))) +
           moves %*% t(slopes) / (1 - hatvalues(fit))^power
       })
}

with_measures <- function(risks, covariance, name) {
  links <- list(rd = identity, rr = log, or = qlogis)
  found <- lapply(links, function(link) {
    slope <- c(-1, 1) * numDeriv::grad(link, risks)
    step(c(diff(link(risks)), sqrt(slope %*% covariance %*% slope)))
  })
  setNames(c(list(step(covariance)), found), paste0(c("cov", names(links)), "_", name))
}

births <- function(formula, d = read.csv("tests/reference/birthwt.csv")) {
  all <- standardize(formula, d, "smoke", rep(1, nrow(d)), 1)
  exposed <- standardize(formula, d, "smoke", rep(1, nrow(d)), d$smoke)
  found <- c(list(risks = step(all$risks), risks_exposed = step(exposed$risks)),
             with_measures(all$risks, all$delta, "delta"))
  powers <- c(sandwich = 0, hc2 = 0.5, hc3 = 1)
  for (name in names(powers)) {
    covariance <- function(x) nrow(d) * var(x$influence(powers[[name]]))
    found <- c(found, with_measures(all$risks, covariance(all), name))
    found[[paste0("cov_", name, "_exposed")]] <- step(covariance(exposed))
  }
  found
}

schools <- read.csv("tests/reference/api_jk1.csv")
weighted <- standardize(award ~ poor + factor(type), schools, "poor", schools$w, 1)
by_district <- rowsum(weighted$influence(0), schools$district)
print_studies("covariate_cases.json", list(
  birthwt = births(low ~ smoke + age + lwt + factor(race) + ht + ui),
  birthwt_product = births(low ~ smoke * (age + lwt)),
  api_clusters = c(
    list(risks = step(weighted$risks)),
    with_measures(weighted$risks, nrow(by_district) * var(by_district), "sandwich"))))
