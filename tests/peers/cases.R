# What the scripts for tests/reference share. Each reads its file of reference cases,
# finds every value anew that R can give, and prints the whole file.
suppressMessages(library(metafor))
z <- qnorm(0.975)

read_cases <- function(name) {
  jsonlite::fromJSON(file.path("tests/reference", name), simplifyDataFrame = FALSE)
}
datasets <- read_cases("values.json")$datasets

# A of n1 exposed and b of n0 unexposed, in the strata that hold both groups.
strata_of <- function(case) {
  t <- setNames(as.data.frame(datasets[[case$dataset]]$rows + 0), c("a", "n1", "b", "n0"))
  transform(t, c = n1 - a, d = n0 - b, n = n1 + n0)[t$n1 > 0 & t$n0 > 0, ]
}

named <- function(calls) {
  packages <- sub("::.*", "", calls)
  versions <- vapply(packages, function(x) format(packageVersion(x)), "")
  paste(packages, versions, sub(".*::", "", calls), collapse = " and ")
}
# A value that the function gives itself.
direct <- function(value, call) list(value = value, source = paste("R:", named(call)))
# A value that takes a step of ours, which `step` names, besides R's work.
derived <- function(value, calls, step) {
  list(value = value, source = paste0("R and own: ", named(calls), ", ", step))
}

# `f` with a root finder that is good to full precision, and not to four digits.
precise <- function(f) {
  environment(f) <- list2env(
    list(uniroot = function(...) stats::uniroot(..., tol = 1e-14)),
    parent = environment(f))
  f
}

wald <- function(estimate, se) estimate + c(0, -z, z) * se

# In `formula`, {term} is a sum over the strata, whose cells are a1, b1, c1, d1, a2 and so on.
summed <- function(formula, strata) {
  for (term in regmatches(formula, gregexpr("\\{[^}]*\\}", formula))[[1]]) {
    each <- vapply(seq_len(strata), function(k) {
      gsub("\\b([abcd])\\b", paste0("\\1", k), gsub("[{}]", "", term))
    }, "")
    formula <- sub(term, paste0("(", paste(each, collapse = "+"), ")"), formula,
                   fixed = TRUE)
  }
  str2lang(formula)
}

# The estimate and its interval, which survey finds for independent Poisson cells.
delta_method <- function(formula, t) {
  counts <- unlist(t[c("a", "b", "c", "d")])
  covariance <- diag(counts)
  dimnames(covariance) <- list(names(counts), names(counts))
  counts <- structure(counts, var = covariance, statistic = "total", class = "svystat")
  found <- survey::svycontrast(counts, summed(formula, nrow(t)))
  wald(c(coef(found)), c(survey::SE(found)))
}

# A case keeps its value only if it does not claim to come from R.
remade <- function(case, found) {
  if (is.null(found)) {
    stopifnot(!startsWith(case$source, "R"))
  } else {
    case$value <- unname(c(found$value))
    case$source <- found$source
  }
  case$value <- I(case$value)
  case
}

json <- function(x) {
  text <- jsonlite::toJSON(x, auto_unbox = TRUE, digits = I(12), null = "null")
  gsub('"(-?)Inf"', "\\1Infinity", text)
}
lines_of <- function(x) paste(vapply(x, json, ""), collapse = ",\n")

# For the files that hold named values of a few studies. `found` has those from R.
print_studies <- function(name, found) {
  studies <- read_cases(name)
  printed <- vapply(names(studies), function(study) {
    entries <- studies[[study]]
    stopifnot(names(found[[study]]) %in% names(entries))
    lines <- vapply(names(entries), function(key) {
      entry <- found[[study]][[key]]
      if (is.null(entry)) {
        entry <- entries[[key]]
        stopifnot(key == "input" || !startsWith(entry$source, "R"))
      } else {
        entry$value <- unname(entry$value)
      }
      paste0('  "', key, '": ', json(entry))
    }, "")
    paste0('"', study, '": {\n', paste(lines, collapse = ",\n"), "\n}")
  }, "")
  cat("{\n", paste(printed, collapse = ",\n"), "\n}\n", sep = "")
}
