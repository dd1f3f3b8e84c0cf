# Prints follow_up.json: person-years by survival's pyears.
library(survival)

cells <- function(fit) {
  table <- fit$data
  factors <- vapply(table, is.factor, TRUE)
  table[factors] <- lapply(table[factors], as.character)
  table$n <- NULL
  unname(table)
}
cut_at <- function(x, edges, labels) tcut(x, edges, labels = head(labels, -1))

d <- read.csv("tests/peers/follow_up_dates.csv")
for (name in c("born", "start", "end")) d[[name]] <- as.numeric(as.Date(d[[name]]))
ages <- c(35, 45, 55, 60)
years <- c(1992, 1995, 2000, 2005)
d$age <- cut_at(d$start - d$born, ages * 365.25, ages)
d$period <- cut_at(d$start, as.numeric(as.Date(paste0(years, "-01-01"))), years)
dates <- pyears(Surv(end - start, died) ~ sex + age + period, d, data.frame = TRUE)

n <- read.csv("stratmodels/datasets/nickel.csv")
ages <- c(20, 40, 50, 60, 70, 80, 100)
years <- c(1931, 1946, 1961, 1986)
n$age <- cut_at(n$agein, ages, ages)
n$period <- cut_at(n$dob + n$agein, years, years)
nickel <- pyears(Surv(ageout - agein, icd %in% c(162, 163)) ~ age + period, n,
                 scale = 1, data.frame = TRUE)

found <- list(
  source = paste("survival::pyears", packageVersion("survival")),
  dates = cells(dates), dates_outside = dates$offtable, nickel = cells(nickel)
)
writeLines(jsonlite::toJSON(found, digits = 10, auto_unbox = TRUE, dataframe = "values"))
