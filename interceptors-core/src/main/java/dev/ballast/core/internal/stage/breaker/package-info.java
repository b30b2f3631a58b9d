/** The circuitBreaker stage, and the gate that makes a Resilience4j breaker safe for overlapping calls. */
@NullMarked
package dev.ballast.core.internal.stage.breaker;

import org.jspecify.annotations.NullMarked;
