# Runs an installed stochvol at its defaults. Arguments: returns file, sampler, seed, file for the draws, and
# whether to correct the mixture's error (TRUE or FALSE). Prints the sampler's CPU seconds.
arguments <- commandArgs(trailingOnly = TRUE)
returns <- scan(arguments[1], quiet = TRUE)
sampler <- getExportedValue("stochvol", arguments[2])
set.seed(as.integer(arguments[3]))
expert <- list(correct_model_misspecification = as.logical(arguments[5]))
spent <- system.time(result <- sampler(returns, draws = 20000, keeptime = "last", quiet = TRUE, expert = expert))
# Resampling shuffles the draws, which hides their autocorrelation. The plain chain's ESS is an upper bound on theirs.
if (isTRUE(result$resampled)) result <- sampler(returns, draws = 20000, keeptime = "last", quiet = TRUE)
draws <- as.matrix(result$para[[1]])[, stochvol::sampled_parameters(result)]
write.csv(draws, arguments[4], row.names = FALSE)
cat(spent[["user.self"]] + spent[["sys.self"]])
