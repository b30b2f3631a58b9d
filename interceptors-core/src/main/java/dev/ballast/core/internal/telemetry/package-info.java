/** Meters and events. Micrometer is loaded only where a registry is given. */
@NullMarked
package dev.ballast.core.internal.telemetry;

import org.jspecify.annotations.NullMarked;
