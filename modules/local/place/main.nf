include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process PLACE {
    tag "${chunk.baseName}"
    label 'process_medium'
    memory { memoryFor(megabytes, task.cpus, task.attempt) }

    input:
    path chunk
    path models
    val settings
    val megabytes

    output:
    path 'placed_*.npz', emit: placed

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_place.py --settings ${quote(settings)} --threads ${task.cpus} --chunk ${chunk} ${models}
    """

    stub:
    """
    touch placed_${chunk}
    """
}
