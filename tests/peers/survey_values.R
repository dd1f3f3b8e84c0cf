# Prints survey_values.json: what R's survey package finds in nine designs on NHANES.
# Each estimate is an expression of weighted totals, which svycontrast differentiates.
suppressMessages(library(survey))

people <- read.csv("stratmodels/datasets/nhanes.csv")
row <- seq_len(nrow(people)) - 1
people <- transform(people,
  one = 1, age = as.integer(factor(agecat)), sex = RIAGENDR,
  psus = 3 + SDMVSTRA %% 4, rows = 1000 * (1 + SDMVSTRA %% 3),
  years = 1 + row %% 7 / 4, falls = HI_CHOL * (1 + row %% 3))
lone <- subset(people, !(SDMVSTRA %in% c(75, 80) & SDMVPSU == 2))

clustered <- function(data, ...) svydesign(
  ~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTMEC2YR, nest = TRUE, data = data, ...)
designs <- list(
  whole = clustered(people),
  finite = clustered(people, fpc = ~psus),
  subpopulation = subset(clustered(people, fpc = ~psus), race == 4),
  certainty = clustered(lone),
  adjust = clustered(lone, fpc = ~psus),
  average = clustered(lone),
  average_subpopulation = subset(clustered(lone), race == 3 & SDMVSTRA < 86),
  rows = svydesign(~1, weights = ~WTMEC2YR, data = people),
  rows_subpopulation = subset(svydesign(
    ~1, strata = ~SDMVSTRA, weights = ~WTMEC2YR, fpc = ~rows, data = people), race == 3))

# Totals named a1, n1, b1, m1 and so on: events and size of two groups, by age.
totals <- function(design, events, size, groups) {
  data <- design$variables
  columns <- list()
  for (name in names(groups)) for (k in 1:4) {
    inside <- eval(groups[[name]], data) & data$age == k
    columns[[paste0("e", name, k)]] <- data[[events]] * inside
    columns[[paste0("s", name, k)]] <- data[[size]] * inside
  }
  svytotal(do.call(cbind, columns), design)
}
# In `text`, [term] is a sum over ages, in which A of N exposed and B of M unexposed
# have the event, and W is an outside standard.
expand <- function(text, exposed = "x", unexposed = "u") {
  for (term in regmatches(text, gregexpr("\\[[^]]*\\]", text))[[1]]) {
    ages <- sapply(1:4, function(k) {
      own <- substr(term, 2, nchar(term) - 1)
      names <- c(A = "e", N = "s", B = "e", M = "s")
      names[] <- paste0(names, rep(c(exposed, unexposed), each = 2), k)
      for (x in names(names)) own <- gsub(x, names[[x]], own)
      gsub("W", k / 10, own)
    })
    text <- sub(term, paste0("(", paste(ages, collapse = "+"), ")"), text, fixed = TRUE)
  }
  str2lang(text)
}
ratio <- "log([A*M/(N+M)]/[B*N/(N+M)])"
difference <- "[(A*M-B*N)/(N+M)]/[N*M/(N+M)]"
odds <- "log([A*(M-B)/(N+M)]/[B*(N-A)/(N+M)])"
of_risks <- c(
  or = odds, rr = ratio, rd = difference,
  "total rr" = "log([(N+M)*A/N]/[(N+M)*B/M])",
  "exposed rd" = "[A-N*B/M]/[N]",
  "outside rd" = "[W*(A/N-B/M)]",
  "exposed or" = "log([A]/[B*(N-A)/(M-B)])",
  "total risk" = "[(N+M)*A/N]/[N+M]",
  "common fraction" = "log(1-[A]/[A+B]*(1-[B*N/(N+M)]/[A*M/(N+M)]))",
  "exposed fraction" = "log([B*(N+M)/M]/[A+B])")
of_rates <- c(irr = ratio, ird = difference, "unexposed irr" = "log([M*A/N]/[B])")
sexes <- list(x = quote(sex == 2), u = quote(sex == 1))
pair <- function(x) unname(c(coef(x), SE(x)))

values <- list()
for (name in names(designs)) {
  rule <- sub("_.*", "", name)
  options(survey.lonely.psu =
    if (rule %in% c("certainty", "adjust", "average")) rule else "fail")
  design <- subset(designs[[name]], !is.na(HI_CHOL))
  risks <- totals(design, "HI_CHOL", "one", sexes)
  rates <- totals(design, "falls", "years", sexes)
  values$designs[[name]] <- c(
    list(df = degf(design)),
    lapply(of_risks, function(text) pair(svycontrast(risks, expand(text)))),
    lapply(of_rates, function(text) pair(svycontrast(rates, expand(text)))))
}

design <- subset(designs$finite, !is.na(HI_CHOL))
both <- function(groups, first, second) {
  found <- totals(design, "HI_CHOL", "one", groups)
  unname(vcov(svycontrast(found, list(expand(odds, first[1], first[2]),
                                      expand(odds, second[1], second[2])))))
}
values$levels_covariance <- both(
  list(u = quote(race == 1), x = quote(race == 2), y = quote(race == 3)),
  c("x", "u"), c("y", "u"))
values$groups_covariance <- both(
  list(u = quote(sex == 1 & race == 1), x = quote(sex == 2 & race == 1),
       v = quote(sex == 1 & race == 2), y = quote(sex == 2 & race == 2)),
  c("x", "u"), c("y", "v"))
tight <- glm.control(epsilon = 1e-14)
wald <- function(formula, term) {
  fit <- svyglm(formula, design, family = quasibinomial(), control = tight)
  c(regTermTest(fit, term, df = Inf)$chisq)
}
values$wald <- list(
  homogeneity = wald(HI_CHOL ~ factor(sex) * agecat, ~ factor(sex):agecat),
  modification = wald(HI_CHOL ~ factor(sex) * factor(race), ~ factor(sex):factor(race)),
  general = wald(HI_CHOL ~ factor(race), ~ factor(race)))
values$trend_t <- coef(summary(svyglm(HI_CHOL ~ age + factor(race), design)))["age", 3]
values$men_risk <- c(pair(svymean(~HI_CHOL, subset(design, sex == 1))), unname(confint(
  svyciprop(~HI_CHOL, subset(design, sex == 1), method = "xlogit"))))
values$oldest_log_odds_ratio <- unname(coef(summary(svyglm(
  HI_CHOL ~ sex, subset(design, age == 4), family = quasibinomial(), control = tight
)))["sex", 1:2])
values$source <- paste("R", getRversion(), "with survey", packageVersion("survey"))
cat(jsonlite::toJSON(values, digits = I(12), auto_unbox = TRUE, pretty = TRUE), "\n", sep = "")
