include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process QC {
    label 'process_medium'
    memory { memoryFor(megabytes, task.cpus, task.attempt) }

    input:
    path contacts
    val settings
    val megabytes

    output:
    path 'qc.npz', emit: qc
    path 'kept.json', emit: kept
    path 'chrom_*.npz', emit: chromosomes
    path 'rest_*.npz', optional: true, emit: rest

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_qc.py --settings ${quote(settings)} --threads ${task.cpus} ${contacts}
    """

    stub:
    """
    touch qc.npz chrom_00.npz chrom_01.npz rest_0000.npz
    echo '{"cells": 3, "landmarks": 2}' >kept.json
    """
}
