-- Results as format 1 stores them. Never edit this file; a new format gets a new dump.
CREATE SCHEMA northstar;
USE northstar;
CREATE TABLE capacity_curve(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "method" VARCHAR, alpha DOUBLE, n_selected BIGINT, cutoff_distance DOUBLE, n_unfair BIGINT, share_s DOUBLE, lowest_impact_ratio DOUBLE);
INSERT INTO capacity_curve VALUES
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'northstar', '0.05', '1', '0.14294034247749998', '0', '0.0', '0.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'northstar', '0.1', '2', '0.1996194506415', '0', '0.0', '0.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'northstar', '0.15', '2', '0.1996194506415', '0', '0.0', '0.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'northstar', '0.2', '3', '0.242746608987', '0', '0.0', '0.0');
CREATE TABLE decisions(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, rank BIGINT, "distance" DOUBLE, is_selected BOOLEAN, is_tied_at_cutoff BOOLEAN, is_late BOOLEAN, selection_stability DOUBLE);
INSERT INTO decisions VALUES
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A006', '1', '0.117542519875', 'true', 'false', 'false', '1.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A002', '2', '0.16833816508', 'true', 'false', 'false', '1.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A001', '3', '0.230900736203', 'true', 'false', 'false', '1.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A000', '4', '0.254592481771', 'true', 'false', 'false', '1.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A010', '5', '0.308239519272', 'false', 'false', 'false', '1.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A003', '6', '0.318891018015', 'false', 'false', 'false', '1.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A008', '7', '0.347732514146', 'false', 'false', 'false', '1.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A011', '8', '0.394344511692', 'false', 'false', 'false', '1.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A009', '9', '0.426518634366', 'false', 'false', 'false', '1.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A005', '10', '0.43015386902', 'false', 'false', 'false', '1.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A007', '11', '0.432725202808', 'false', 'false', 'false', '1.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A004', '12', '0.604326528413', 'false', 'false', 'false', '1.0');
CREATE TABLE decision_changes(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, change VARCHAR, was_selected BOOLEAN, is_selected BOOLEAN, previous_rank BIGINT, rank BIGINT, changed_inputs VARCHAR);
CREATE TABLE drift(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, feature VARCHAR, stability_index DOUBLE, rho DOUBLE, rho_cohort DOUBLE, rho_cohort_attribute VARCHAR, share_capped DOUBLE, omega_change DOUBLE);
INSERT INTO drift VALUES
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'score', '0.4376003460237903', '0.3663283364991421', '0.19620458863518905', 'gender', '0.08333333333333333', NULL),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'debt', '0.5916720527340348', '0.1082870204560525', '0.20459349299161889', 'age', '0.0', NULL),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'degree', '0.22121555803129045', '0.1402464108018538', '0.36288884205540367', 'gender', '0.0', NULL);
CREATE TABLE erasures(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, erased_at TIMESTAMP, rank BIGINT, was_selected BOOLEAN);
CREATE TABLE feature_values(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, feature VARCHAR, "value" DOUBLE, "level" VARCHAR, is_imputed BOOLEAN, contribution DOUBLE);
INSERT INTO feature_values VALUES
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A002', 'score', '65.0', NULL, 'false', '0.061020234263045564'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A003', 'score', '71.0', NULL, 'false', '0.032857049218563'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A006', 'score', '94.0', NULL, 'false', '0.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A007', 'score', '42.0', NULL, 'false', '0.16897911026689544'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A004', 'score', '46.0', NULL, 'false', '0.15020365357057372'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A005', 'score', '71.0', NULL, 'false', '0.032857049218563'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A000', 'score', '77.0', NULL, 'false', '0.004693864174080436'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A008', 'score', '41.0', NULL, 'false', '0.17367297444097585'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A011', 'score', '67.0', NULL, 'false', '0.05163250591488472'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A010', 'score', '72.0', NULL, 'false', '0.028163185044482564'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A001', 'score', '68.0', NULL, 'false', '0.04693864174080428'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A009', 'score', '39.0', NULL, 'false', '0.18306070278913672'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A002', 'debt', '16.26', NULL, 'false', '0.10731793081726994'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A003', 'debt', '20.66', NULL, 'false', '0.14274170393024727'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A006', 'debt', '17.53', NULL, 'false', '0.1175425198748793'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A007', 'debt', '35.69', NULL, 'false', '0.2637460925411675'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A004', 'debt', '23.74', NULL, 'false', '0.16753834510933135'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A005', 'debt', '34.48', NULL, 'false', '0.2540045549350987'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A000', 'debt', '33.97', NULL, 'false', '0.24989861759700366'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A008', 'debt', '24.55', NULL, 'false', '0.1740595397051295'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A011', 'debt', '27.7', NULL, 'false', '0.199419740911011'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A010', 'debt', '19.92', NULL, 'false', '0.13678406936124654'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A001', 'debt', '25.78', NULL, 'false', '0.1839620944617118'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A009', 'debt', '33.17', NULL, 'false', '0.24345793157646234'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A002', 'degree', '2.0', 'phd', 'false', '0.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A003', 'degree', '1.0', 'master', 'false', '0.1432922648663577'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A006', 'degree', '2.0', 'phd', 'false', '0.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A007', 'degree', '2.0', 'phd', 'false', '0.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A004', 'degree', '0.0', 'bachelor', 'false', '0.2865845297327154'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A005', 'degree', '1.0', 'master', 'false', '0.1432922648663577'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A000', 'degree', '2.0', 'phd', 'false', '0.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A008', 'degree', '2.0', 'phd', 'false', '0.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A011', 'degree', '1.0', 'master', 'false', '0.1432922648663577'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A010', 'degree', '1.0', 'master', 'false', '0.1432922648663577'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A001', 'degree', '2.0', 'phd', 'false', '0.0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A009', 'degree', '2.0', 'phd', 'false', '0.0');
CREATE TABLE finalizations(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, finalized_at TIMESTAMP, reopened_at TIMESTAMP);
CREATE TABLE group_audit(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "method" VARCHAR, "attribute" VARCHAR, category VARCHAR, is_intersection BOOLEAN, is_unknown BOOLEAN, is_small BOOLEAN, is_reference BOOLEAN, n BIGINT, n_selected BIGINT, n_quarantined BIGINT, selection_rate DOUBLE, rate_low DOUBLE, rate_high DOUBLE, impact_ratio DOUBLE, ratio_note VARCHAR, is_below_four_fifths BOOLEAN, p_value DOUBLE, shortfall BIGINT, scoring_rate DOUBLE, rank_exposure DOUBLE);
INSERT INTO group_audit VALUES
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'northstar', 'gender', 'female', 'false', 'false', 'true', 'false', '5', '1', '0', '0.2', '0.03622410863243013', '0.6244653702374747', '0.4666666666666667', NULL, 'true', '0.5757575757575759', '2', '0.4', '0.8850789361923543'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'northstar', 'gender', 'male', 'false', 'false', 'true', 'true', '7', '3', '1', '0.42857142857142855', '0.15821985525146973', '0.7495416354723429', '1.0', NULL, 'false', NULL, '0', '0.5714285714285714', '1.0820864741483185'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'northstar', 'age', 'under 30', 'false', 'false', 'true', 'true', '7', '3', '1', '0.42857142857142855', '0.15821985525146973', '0.7495416354723429', '1.0', NULL, 'false', NULL, '0', '0.5714285714285714', '1.1226710489738287'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'northstar', 'age', '30 to under 50', 'false', 'false', 'true', 'false', '3', '1', '0', '0.3333333333333333', '0.061491944720396215', '0.7923403991979523', '0.7777777777777778', NULL, 'true', '1.0', '1', '0.3333333333333333', NULL);
CREATE TABLE history_labels(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, source_row BIGINT, past_cohort VARCHAR, "distance" DOUBLE, was_selected BOOLEAN, is_selected BOOLEAN);
CREATE TABLE least_changes(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, feature VARCHAR, value_needed DOUBLE, level_needed VARCHAR, step DOUBLE);
INSERT INTO least_changes VALUES
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A003', 'debt', '16.0', NULL, '0.01'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A007', 'debt', '16.89', NULL, '0.01'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A004', NULL, NULL, NULL, NULL),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A005', 'debt', '16.0', NULL, '0.01'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A008', 'debt', '16.31', NULL, '0.01'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A011', 'debt', '13.67', NULL, '0.01'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A010', 'debt', '16.58', NULL, '0.01'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A009', 'debt', '15.14', NULL, '0.01');
CREATE TABLE quarantine(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "source" VARCHAR, applicant_id VARCHAR, source_row BIGINT, column_name VARCHAR, reason VARCHAR);
INSERT INTO quarantine VALUES
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'applications', 'A012', '13', 'score', 'is outside the range 0 to 100');
CREATE TABLE reasons(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, reason_rank BIGINT, feature VARCHAR, excess DOUBLE);
INSERT INTO reasons VALUES
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A003', '1', 'degree', '0.1432922648663577'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A003', '2', 'score', '0.00469386417408043'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A007', '1', 'score', '0.14081592522241287'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A007', '2', 'debt', '0.09906580185345132'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A004', '1', 'degree', '0.2865845297327154'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A004', '2', 'score', '0.12204046852609116'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A004', '3', 'debt', '0.002858054421615186'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A005', '1', 'degree', '0.1432922648663577'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A005', '2', 'debt', '0.08932426424738255'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A005', '3', 'score', '0.00469386417408043'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A008', '1', 'score', '0.14550978939649328'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A008', '2', 'debt', '0.009379249017413327'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A011', '1', 'degree', '0.1432922648663577'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A011', '2', 'debt', '0.03473945022329483'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A011', '3', 'score', '0.023469320870402148'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A010', '1', 'degree', '0.1432922648663577'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A009', '1', 'score', '0.15489751774465416'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'A009', '2', 'debt', '0.07877764088874617');
CREATE TABLE runs(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, run_number BIGINT, status VARCHAR, is_what_if BOOLEAN, is_only_cohort BOOLEAN, is_held BOOLEAN, started_at TIMESTAMP, finished_at TIMESTAMP, scheduled_at TIMESTAMP, flow_run_id VARCHAR, previous_run_id VARCHAR, changed_inputs VARCHAR, n_ranked BIGINT, n_quarantined BIGINT, n_selected BIGINT, n_late BIGINT, n_history BIGINT, n_history_undecided BIGINT, n_history_quarantined BIGINT, capacity VARCHAR, capacity_source VARCHAR, alpha DOUBLE, seats BIGINT, cutoff_distance DOUBLE, weights_source VARCHAR, "error" VARCHAR, policy_text VARCHAR, policy_fingerprint VARCHAR, history_fingerprint VARCHAR, cohort_fingerprint VARCHAR, versions VARCHAR);
INSERT INTO runs VALUES
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', '1', 'succeeded', 'false', 'false', 'false', '2026-12-19 01:00:37.189633', '2026-12-19 01:00:40.756005', NULL, NULL, NULL, NULL, '12', '1', '4', '0', '40', '0', '0', 'alpha = 0.3', 'policy', '0.3', '4', '0.2814160005215', 'equal', NULL, '
name = "hiring"
database = "hiring.duckdb"

[source]
id = "id"
label = "hired"
positive = "yes"

[selection]
alpha = 0.3

[weights]
method = "equal"

[features.score]
direction = "up"
range = [0, 100]

[features.debt]
direction = "down"

[features.degree]
levels = ["bachelor", "master", "phd"]

[protected.gender]

[protected.age]
bands = [30, 50]

[validation]
max_quarantine_share = 0.1
', '49df6d6c824fb8820f9f7977e1a4e96b', '60fee4d0448fcfde7f9431576f53aa31', '2932108df3562eb1ce2a350441857745', 'northstar 0.1.0, duckdb 2.0.1, great-expectations 1.25.0, numpy 2.4.6, pandas 3.1.2, scikit-learn 1.9.1, scipy 1.17.1');
CREATE TABLE schema_version("version" INTEGER, northstar_version VARCHAR, applied_at TIMESTAMP);
INSERT INTO schema_version VALUES
('1', '0.1.0', '2026-12-19 01:00:40.521608');
CREATE TABLE unfairness_audit(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "method" VARCHAR, basis VARCHAR, n BIGINT, n_unfair BIGINT, share_s DOUBLE, pairs_t BIGINT);
INSERT INTO unfairness_audit VALUES
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'northstar', 'ranking', '12', '0', '0.0', '0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'northstar', 'decision', '12', '0', '0.0', '0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'logreg_all', 'ranking', '12', '2', '0.16666666666666666', '3'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'logreg_all', 'decision', '12', '1', '0.08333333333333333', '1'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'logreg_ftu', 'ranking', '12', '0', '0.0', '0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'logreg_ftu', 'decision', '12', '0', '0.0', '0'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'historical_decisions', 'ranking', '40', '1', '0.025', '1'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'historical_decisions', 'decision', '40', '1', '0.025', '1');
CREATE TABLE validation_results(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "source" VARCHAR, expectation VARCHAR, column_name VARCHAR, problem VARCHAR, is_success BOOLEAN, n_unexpected BIGINT);
INSERT INTO validation_results VALUES
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'history', 'expect_column_to_exist', 'hired', NULL, 'true', NULL),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'history', 'expect_column_to_exist', 'score', NULL, 'true', NULL),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'history', 'expect_column_to_exist', 'debt', NULL, 'true', NULL),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'history', 'expect_column_to_exist', 'degree', NULL, 'true', NULL);
CREATE TABLE warnings(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, code VARCHAR, message VARCHAR);
CREATE TABLE weights(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, feature VARCHAR, "position" BIGINT, direction VARCHAR, is_inferred BOOLEAN, scale_min DOUBLE, scale_max DOUBLE, fill_value DOUBLE, omega DOUBLE, omega_std DOUBLE, rho DOUBLE, rho_attribute VARCHAR, psi DOUBLE);
INSERT INTO weights VALUES
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'score', '1', 'up', 'false', '33.0', '78.0', NULL, '0.3333333333333333', '0.0', '0.3663283364991421', 'age', '0.21122388783361928'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'debt', '2', 'down', 'false', '2.93', '39.85', NULL, '0.3333333333333333', '0.0', '0.1082870204560525', 'gender', '0.29723765984798245'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', 'degree', '3', 'up', 'false', '0.0', '2.0', NULL, '0.3333333333333333', '0.0', '0.1402464108018538', 'age', '0.2865845297327154');
CREATE TABLE weight_draws(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, draw BIGINT, feature VARCHAR, omega DOUBLE);
INSERT INTO weight_draws VALUES
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', '1', 'score', '0.3333333333333333'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', '1', 'debt', '0.3333333333333333'),
('4a59c652-eb52-4179-93ab-01e41fde000d', 'hiring', 'all', '1', 'degree', '0.3333333333333333');
CREATE VIEW current_runs AS SELECT *, (cohort = ANY(SELECT cohort FROM (SELECT * FROM finalizations WHERE (reopened_at IS NULL)) WHERE ("policy" = r."policy"))) AS is_final FROM runs AS r WHERE ((NOT is_what_if) AND (status = 'succeeded') AND (NOT is_held)) QUALIFY (run_number = max(run_number) OVER (PARTITION BY "policy", cohort));
CREATE VIEW current_capacity_curve AS SELECT * FROM capacity_curve WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW current_decisions AS SELECT * FROM decisions WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW current_decision_changes AS SELECT * FROM decision_changes WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW current_drift AS SELECT * FROM drift WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW current_erasures AS SELECT * FROM erasures WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW current_feature_values AS SELECT * FROM feature_values WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW current_finalizations AS SELECT * FROM finalizations WHERE (reopened_at IS NULL);
CREATE VIEW current_group_audit AS SELECT * FROM group_audit WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW current_history_labels AS SELECT * FROM history_labels WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW current_least_changes AS SELECT * FROM least_changes WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW current_quarantine AS SELECT * FROM quarantine WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW current_reasons AS SELECT * FROM reasons WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW current_unfairness_audit AS SELECT * FROM unfairness_audit WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW current_validation_results AS SELECT * FROM validation_results WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW current_warnings AS SELECT * FROM warnings WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW current_weights AS SELECT * FROM weights WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW current_weight_draws AS SELECT * FROM weight_draws WHERE (run_id = ANY(SELECT run_id FROM current_runs));
CREATE VIEW latest_runs AS SELECT *, (cohort = ANY(SELECT cohort FROM (SELECT * FROM finalizations WHERE (reopened_at IS NULL)) WHERE ("policy" = r."policy"))) AS is_final FROM runs AS r WHERE ((NOT is_what_if) AND ((cohort = ANY(SELECT cohort FROM current_runs WHERE ("policy" = r."policy"))) OR (NOT EXISTS(SELECT 1 FROM runs WHERE (("policy" = r."policy") AND (run_number > r.run_number) AND (started_at != r.started_at) AND (NOT is_what_if) AND (NOT is_only_cohort)))))) QUALIFY (run_number = max(run_number) OVER (PARTITION BY "policy", cohort));
