include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process QC {
    label 'process_low'
    memory { memoryFor(megabytes, task.cpus, task.attempt) }

    input:
    path counts
    path roster
    tuple val(names), path(cells, stageAs: 'cells')
    val settings
    val megabytes

    output:
    path 'qc.npz', emit: qc
    path 'kept.json', emit: kept

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_qc.py --settings ${quote(settings)} --roster ${roster} --names ${quote(names)} ${counts}
    """

    stub:
    """
    touch qc.npz
    echo '{"cells": 3, "landmarks": 2, "measured": {}}' >kept.json
    """
}
