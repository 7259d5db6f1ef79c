include { limitThreads ; quote } from '../../../subworkflows/local/utils/tasks'

process SIMULATE {
    label 'process_single'

    input:
    tuple val(cells), val(outdir), val(software)

    output:
    // With **, the folder is staged out whole. Under stageOutMode 'fcp' nothing else would create it.
    path 'simulated/**.scool', emit: cells
    path 'simulated/**.tsv', emit: labels
    path 'listing.json', emit: listing

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_simulate.py --cells ${cells} --outdir ${quote(outdir)}
    """

    stub:
    """
    mkdir simulated
    touch simulated/cells.scool simulated/cells.tsv
    echo '{"origin": "sheet", "files": ["stub"]}' >listing.json
    """
}
