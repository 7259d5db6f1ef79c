include { limitThreads ; memoryFor } from '../../../subworkflows/local/utils/tasks'

process POOL {
    label 'process_medium'
    memory { memoryFor(megabytes, task) }

    input:
    path pieces
    val megabytes

    output:
    path 'pooled/*', emit: pooled
    path 'maps_*.npz', emit: maps

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_pool.py --threads ${task.cpus} ${pieces}
    """

    stub:
    """
    mkdir pooled
    touch pooled/cluster_1.cool pooled/cluster_1.mcool maps_0.npz
    """
}
