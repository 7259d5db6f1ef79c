include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process CLUSTER {
    label 'process_medium'
    memory { memoryFor(megabytes, task.cpus, task.attempt) }

    input:
    path fused
    path qc
    path manifest
    val settings
    val megabytes

    output:
    path 'clusters.npz', emit: clusters
    path '*.tsv', emit: tables
    path 'metrics.json', emit: metrics

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_cluster.py --settings ${quote(settings)} --threads ${task.cpus} \\
        --fused ${fused} --qc ${qc} --manifest ${manifest}
    """

    stub:
    """
    touch clusters.npz cells.tsv cluster_tree.tsv embedding.tsv spectral.tsv metrics.json
    """
}
