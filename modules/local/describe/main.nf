include { limitThreads ; memoryFor } from '../../../subworkflows/local/utils/tasks'

process DESCRIBE {
    label 'process_medium'
    memory { memoryFor(megabytes, task) }

    input:
    path sums
    path tables, stageAs: 'clustered/*'
    path study
    val megabytes

    output:
    path '*.{tsv,bedpe,zip}', emit: tables
    path 'metrics.json', emit: metrics
    path 'pooled/*', emit: tracks
    path 'profiles.npz', emit: profiles
    stdout emit: summary

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_describe.py --threads ${task.cpus} --tables clustered ${study} ${sums}
    """

    stub:
    """
    mkdir pooled
    touch cells.tsv clustering.zip markers.bedpe marker_distances.tsv metrics.json pooled/cluster_1.compartments.bedGraph profiles.npz
    """
}
