# Runs an installed stochvol at its defaults. Arguments: returns file, sampler, seed, file for the draws.
# Prints the sampler's CPU seconds.
arguments <- commandArgs(trailingOnly = TRUE)
returns <- scan(arguments[1], quiet = TRUE)
sampler <- getExportedValue("stochvol", arguments[2])
set.seed(as.integer(arguments[3]))
spent <- system.time(result <- sampler(returns, draws = 20000, keeptime = "last", quiet = TRUE))
draws <- as.matrix(result$para[[1]])[, stochvol::sampled_parameters(result)]
write.csv(draws, arguments[4], row.names = FALSE)
cat(spent[["user.self"]] + spent[["sys.self"]])
