//! The HTTP interface. One registration gives both the router and the OpenAPI document.

mod access;
mod dashboard;
mod extract;
mod graphs;
mod jobs;
mod limits;
mod listen;
mod observe;
mod operations;
mod problem;
mod rows;
mod spec;
mod upload;

use std::sync::Arc;

use axum::Router;
use axum::middleware::from_fn_with_state;
use tower_http::catch_panic::CatchPanicLayer;
use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub use access::Access;
pub use limits::Limits;
pub use listen::listen;

use crate::service::Service;
use limits::Gates;

pub struct App {
    service: Arc<Service>,
    access: Access,
    gates: Gates,
}

type State = axum::extract::State<Arc<App>>;

pub fn router(service: Arc<Service>, access: Access, limits: Limits) -> Router {
    let (routes, document) = OpenApiRouter::with_openapi(spec::Outline::openapi())
        .routes(routes!(graphs::list_graphs))
        .routes(routes!(graphs::put_graph, graphs::get_graph, graphs::delete_graph))
        .routes(routes!(graphs::export_edges, graphs::add_edges))
        .routes(routes!(graphs::remove_edges))
        .routes(routes!(graphs::get_cache, graphs::drop_cache))
        .routes(routes!(jobs::submit_job, jobs::list_jobs))
        .routes(routes!(jobs::get_job, jobs::delete_job))
        .routes(routes!(jobs::cancel_job))
        .routes(routes!(jobs::job_events))
        .routes(routes!(rows::job_rows))
        .routes(routes!(operations::metrics))
        .routes(routes!(operations::healthz))
        .routes(routes!(operations::readyz))
        .split_for_parts();
    let cors = access.cors();
    let app = Arc::new(App { service, access, gates: Gates::new(limits) });
    // A request meets these layers from the last to the first.
    let router = routes
        .merge(spec::routes(&document))
        .merge(dashboard::routes())
        .fallback(problem::no_such_route)
        .method_not_allowed_fallback(problem::no_such_method)
        .layer(CatchPanicLayer::custom(problem::panicked))
        .layer(from_fn_with_state(app.clone(), access::guard));
    cors.into_iter()
        .fold(router, Router::layer)
        .layer(from_fn_with_state(app.clone(), observe::observe))
        .with_state(app)
}
