// Value channels that give a process only its own share of the run.

def settingsOf(run, stage) {
    run.map { each -> each.stages[stage] ?: '{}' }
}

def memoryOf(requests, stage) {
    requests.map { each -> each[stage] ?: 1024 }
}

// 0 if k is to be chosen from the data.
def largestK(run) {
    run.settings.k?.max() ?: 0
}
