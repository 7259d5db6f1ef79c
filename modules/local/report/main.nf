include { limitThreads ; memoryFor } from '../../../subworkflows/local/utils/tasks'

process REPORT {
    label 'process_low'
    memory { memoryFor(megabytes, task) }

    input:
    path findings
    val megabytes

    output:
    path 'results/**', emit: results

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_report.py ${findings}
    """

    stub:
    """
    mkdir -p results/{multiqc,plots}
    touch results/{multiqc_report.html,multiqc/summary_mqc.html,plots/embedding.png,cells.xlsx}
    """
}
