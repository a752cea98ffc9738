"""The keys of OpenQuake's job.ini that rtgm does not use, by what that does to the mean hazard."""

import re

# They describe the run, or tune how OpenQuake divides and stores its work.
HARMLESS_KEYS = frozenset(
    """
    description export_dir exports random_seed ses_seed master_seed concurrent_tasks
    max_sites_disagg max_potential_paths split_sources split_time time_per_task outs_per_task
    sampling_method mean mean_hazard_curves use_rates disagg_by_src cache_distances tiling
    max_data_transfer minimum_engine_version keep_source_groups cache job_id oversampling
    split_by_gsim max_sites_per_tile max_weight min_weight save_disk_space gmf_max_gb
    max_potential_gmfs max_sites_correl cholesky_limit ignore_encoding_errors
    """.split()  # noqa: SIM905
)

_NOT_WRITTEN = "only the mean curves are written"
_NO_SHORTCUT = "every rupture keeps its size and place"
# They are reported as unused, each with a reason.
UNUSED_KEYS = {
    "number_of_logic_tree_samples": "rtgm takes every path, so its mean differs from a sample's",
    **dict.fromkeys(("pointsource_distance", "ps_grid_spacing", "collapse_level"), _NO_SHORTCUT),
    "collapse_gsim_logic_tree": "every branch is used, with its weight",
    "tile_spec": "every site is computed",
    "minimum_intensity": "no ground motion is set to zero",
    **dict.fromkeys(
        ("ground_motion_correlation_model", "ground_motion_correlation_params", "exposure_file"),
        "`rtgm loss` takes that from the config",
    ),
    **dict.fromkeys(
        """
        poes hazard_maps uniform_hazard_spectra individual_rlzs individual_curves max std
        max_hazard_curves poes_disagg mag_bin_width distance_bin_width coordinate_bin_width
        num_epsilon_bins disagg_outputs num_rlzs_disagg epsilon_star quantiles
        quantile_hazard_curves iml_disagg disagg_bin_edges rlz_index postproc_func mea_tau_phi
        """.split(),  # noqa: SIM905
        _NOT_WRITTEN,
    ),
    # These serve only the outputs of other modes: events, ground-motion fields, risk and reports.
    **dict.fromkeys(
        """
        postproc_args asce_version mosaic_model siteid imt_ref ses_per_logic_tree_path
        ground_motion_fields hazard_curves_from_gmfs compare_with_classical extreme_gmv
        number_of_ground_motion_fields cross_correlation spatial_correlation correlation_cutoff
        with_betw_ratio secondary_perils sec_peril_params save_ruptures return_periods
        risk_investigation_time risk_imtls aggregate_by reaggregate_by aggregate_exposure
        aggregate_loss_curves_types asset_correlation asset_hazard_distance asset_life_expectancy
        assets_per_site_limit avg_losses collect_rlzs conditional_loss_poes countries
        continuous_fragility_discretization discard_assets discrete_damage_distribution
        ignore_covs ignore_master_seed ignore_missing_costs interest_rate limit_states
        lrem_steps_per_interval steps_per_interval minimum_asset_loss modal_damage_state
        postrisk_func postrisk_args specific_assets time_event total_losses taxonomy_mapping_csv
        taxonomy_mapping_file insurance_csv insurance_file reinsurance_file quantile_loss_curves
        loss_curve_resolution infrastructure_connectivity_analysis max_nodes_network
        asset_loss_table max_gmvs_chunk
        """.split(),  # noqa: SIM905
        "",
    ),
}
# The files of a risk job's buildings, such as structural_vulnerability_file. They are unused too.
RISK_FILE_KEY = re.compile(
    r"(\w+_)?(vulnerability|fragility|consequence)(_retrofitted)?_(file|csv)"
)

# They change the hazard, and are refused.
REFUSED_KEYS = {
    **dict.fromkeys(("amplification_csv", "amplification_file"), "functions of amplification"),
    **dict.fromkeys(("reqv", "reqv_file", "reqv_hdf5"), "equivalent distances"),
    "site_labels": "ground-motion models that differ from site to site",
    "shift_hypo": "shifted hypocentres",
    "smlt_branch": "one branch alone",
    "floating_x_step": "ruptures that float by other steps than the mesh's",
    "floating_y_step": "ruptures that float by other steps than the mesh's",
    "infer_occur_rates": "multi-fault sources",
}
