// Fits the returns on standard input through the generated client, and prints what it has read back.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"volserve"
)

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func main() {
	settings := volserve.NewConfiguration()
	settings.Servers = volserve.ServerConfigurations{{URL: os.Args[1]}}
	client, background := volserve.NewAPIClient(settings), context.Background()

	request := volserve.FitRequest{}
	check(json.NewDecoder(os.Stdin).Decode(&request.Returns))
	request.SetSeed(1 << 40)
	job, _, err := client.FitsAPI.CreateFit(background).FitRequest(request).Wait(60).Execute()
	check(err)
	risk, _, err := client.FitsAPI.ReadFitRisk(background, job.Id).Execute()
	check(err)
	phi := job.GetResult().Parameters["phi"]
	fmt.Println(job.Id, job.Request.GetSeed(), phi.GetEstimate(), risk.Rows[0].GetVar())
}
