include { limitThreads ; memoryFor } from '../../../subworkflows/local/utils/tasks'

process POOL {
    label 'process_medium'
    memory { memoryFor(megabytes, task) }

    input:
    path pieces
    val megabytes

    output:
    path 'results/**', emit: results
    path 'maps_*.npz', emit: maps

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_pool.py --threads ${task.cpus} ${pieces}
    """

    stub:
    """
    mkdir -p results/pooled
    touch results/pooled/cluster_1.{cool,mcool} maps_0.npz
    """
}
