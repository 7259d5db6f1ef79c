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
    path 'results/**', emit: results
    path 'profiles.npz', emit: profiles
    stdout emit: summary

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_describe.py --threads ${task.cpus} --tables clustered ${study} ${sums}
    """

    stub:
    """
    mkdir -p results/pooled
    touch results/{cells.tsv,clustering.zip,markers.bedpe,metrics.json,pooled/cluster_1.compartments.bedGraph} profiles.npz
    """
}
