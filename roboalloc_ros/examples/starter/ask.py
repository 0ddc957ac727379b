"""Send one request as robot1, and show where each algorithm ran."""

from stages import scan

from roboalloc_ros import Client, RequestError

if __name__ == "__main__":
    with Client(machine="robot1") as client:
        try:
            answer = client.run({"smooth": scan()})
        except RequestError as error:
            raise SystemExit(str(error)) from None
    print(answer.results["nearest"])
    for step in answer.trace:
        print(f"{step.algorithm} ran on {step.machine} in {step.run_seconds * 1000:.1f} ms")
