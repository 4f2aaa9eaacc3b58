# lmerTest's type III tests and the seconds they took: Rscript lmertest.R folder [exact]
# The folder holds 1.csv, 2.csv, ..., and formulas.txt with a line for each. It gains tests.csv.
# 'exact' asks for a finer search than lmer's own, for comparing answers rather than times.
suppressMessages(library(lmerTest))
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[1])
control <- if (is.na(arguments[2])) lmerControl() else lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10))
invisible(anova(lmer(Reaction ~ Days + (1 | Subject), sleepstudy)))
formulas <- readLines("formulas.txt")
tests <- lapply(seq_along(formulas), function(table) try({
  d <- read.csv(paste0(table, ".csv"))
  seconds <- system.time(a <- anova(fit <- lmer(as.formula(formulas[table]), d, control = control)))[["elapsed"]]
  data.frame(
    table, term = rownames(a), statistic = a$`F value`, df_num = a$NumDF, df_den = a$DenDF, p_value = a$`Pr(>F)`,
    singular = isSingular(fit), seconds
  )
}))
write.csv(do.call(rbind, Filter(is.data.frame, tests)), "tests.csv", row.names = FALSE)
