# Prints the processor seconds of survdiff and coxph, then their results. See log_rank.py.
library(survival)
arguments <- commandArgs(TRUE)
d <- as.data.frame(matrix(readBin(arguments[1], "double", 1e8), ncol = 4, byrow = TRUE))
names(d) <- c("time", "y", "x", "s")
d$x <- as.integer(d$x)
d$s <- as.integer(d$s)
seconds <- system.time({
  test <- survdiff(Surv(time, y) ~ x + strata(s), d)
  limits <- confint(coxph(Surv(time, y) ~ x + strata(s), d))
})
cat(sprintf("%.12g", c(sum(seconds[1:2]), test$chisq, limits)))
