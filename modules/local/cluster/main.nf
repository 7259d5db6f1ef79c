include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process CLUSTER {
    label 'process_medium'
    memory { memoryFor(megabytes, task) }

    input:
    path fused
    path qc
    stdin
    tuple val(names), path(tables, stageAs: 'table_??')
    val settings
    val megabytes

    output:
    path 'clusters.npz', emit: clusters
    path 'manifest.json', emit: manifest
    path '*.tsv', emit: tables
    path 'metrics.json', emit: metrics

    script:
    """
    ${limitThreads(task.cpus)}
    sed -n -e '1w listing.json' -e '2w roster.json'
    scuddo_cluster.py --settings ${quote(settings)} --threads ${task.cpus} \\
        --fused ${fused} --qc ${qc} --listing listing.json --roster roster.json --names ${quote(names)}
    """

    stub:
    """
    touch clusters.npz manifest.json cells.tsv cluster_tree.tsv embedding.tsv spectral.tsv metrics.json
    """
}
